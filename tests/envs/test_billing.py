import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from heatpump_tariff.envs import CONTRACT_CODES, Contract, InputError, split_observation
from hypothesis import given
from hypothesis import strategies as st

YEAR_STEPS = 35040


def run(actions, **arguments):
    """Each step's info, with its reward and the peak that the next observation shows."""
    env = gym.make("HeatPumpTariff-v0", days=len(actions) // 96, **arguments)
    env.reset(seed=0)
    steps = [env.step(action) for action in actions]
    return pd.DataFrame([info | {"reward": reward, "seen": seen} for seen, reward, _, _, info in steps])


@given(
    seed=st.integers(0, 99),
    start_day=st.sampled_from([0, 30, 200, 333]),
    rate=st.floats(-0.2, 0.6),
    capacity=st.floats(0, 10),
    minimum_kw=st.floats(0, 6),
    fixed=st.floats(0, 30),
)
def test_the_items_add_up_to_the_bill_and_to_minus_the_return(
    seed, start_day, rate, capacity, minimum_kw, fixed
):
    contract = Contract(
        "mine",
        rate_eur_per_kwh=rate,
        capacity_eur_per_kw=capacity,
        minimum_peak_kw=minimum_kw,
        fixed_eur=fixed,
    )
    steps = run(
        np.random.default_rng(seed).random(192), contract=contract, start_day=start_day, comfort_weight=0
    )
    dates = pd.Timestamp("2019-01-01") + pd.to_timedelta(start_day + steps.index // 96, unit="D")
    expected = [
        rate * steps.power_kw.sum() / 4,
        capacity * steps.power_kw.groupby(dates.month).max().clip(lower=minimum_kw).sum(),
        fixed * np.sum(1 / 96 / dates.days_in_month.to_numpy()),
    ]
    report = steps.report.iloc[-1]
    assert steps[["energy_cost", "capacity_cost", "fixed_cost"]].sum().tolist() == pytest.approx(expected)
    assert [report[f"{item}_cost_eur"] for item in ("energy", "capacity", "fixed")] == pytest.approx(expected)
    assert -steps.reward.sum() == pytest.approx(sum(expected)) == report["bill_eur"]


def test_a_known_load_gives_the_hand_computed_peak_at_every_step():
    load_kw = np.zeros(YEAR_STEPS)
    load_kw[30 * 96 + np.array([1, 2, 3, 95, 96, 98])] = [2, 5, 4, 6, 1, 3]  # 31 January and 1 February
    contract = Contract("mine", rate_eur_per_kwh=0.4, capacity_eur_per_kw=10)
    steps = run([0.0] * 192, contract=contract, load=load_kw, start_day=30)
    assert steps.peak_kw.tolist() == [0, 2] + [5] * 93 + [6] + [1, 1] + [3] * 94
    assert steps.capacity_cost[steps.capacity_cost != 0].to_dict() == {1: 20, 2: 30, 95: 10, 96: 10, 98: 20}
    assert steps.report.iloc[-1]["bill_eur"] == pytest.approx(0.4 * 21 / 4 + 10 * (6 + 3))
    seen = split_observation(np.stack(steps.seen))
    assert seen.peak_kw[94:97].tolist() == [5, 0, 1]  # a new month starts with no peak
    assert seen.load_kw[0, :4].tolist() == [2, 5, 4, 0]


def test_a_whole_month_pays_the_fixed_fee_once():
    assert run([0.0] * 28 * 96, contract="sns", month="february").fixed_cost.sum() == pytest.approx(19.6)


def test_fan_and_pump_are_metered_unless_only_the_compressor_is():
    actions = [0.0, 0.6] * 48
    extra_kw = run(actions).power_kw - run(actions, meter="compressor").power_kw
    assert extra_kw.tolist() == pytest.approx([0, 0.5307] * 48)


@pytest.mark.parametrize("code", CONTRACT_CODES)
def test_each_step_is_billed_at_the_price_that_the_agent_saw(code):
    steps = run([0.5] * 96, contract=code, month="december")
    prices = split_observation(np.stack(steps.seen[:-1])).price_eur_per_kwh[:, 0]
    assert (4 * steps.energy_cost / steps.power_kw)[1:].tolist() == pytest.approx(prices)


def test_the_comfort_term_is_the_weight_times_the_occupied_excess():
    steps = run([0.0] * 192, comfort_weight=3)
    excess_h = (steps.pmv.abs() - 0.5).clip(lower=0) * steps.occupied / 4
    assert excess_h.sum() > 1 and steps.cost.tolist() == pytest.approx(excess_h.tolist())
    money = steps.energy_cost + steps.capacity_cost + steps.fixed_cost
    assert steps.reward.tolist() == pytest.approx((-money - 3 * excess_h).tolist())


def test_starts_are_counted_per_day():
    assert run(([1.0] * 4 + [0.0] * 20) * 8).report.iloc[-1]["starts_per_day"] == 4


@pytest.mark.parametrize("kind", ["load", "prices"])
def test_a_series_must_cover_the_episode_and_its_last_value_is_forecast_beyond(kind):
    series = np.full(YEAR_STEPS, np.nan)
    series[:96] = np.linspace(0.1, 0.5, 96)
    arguments = (
        {"load": series} if kind == "load" else {"contract": Contract("spot", series_eur_per_kwh=series)}
    )
    seen = split_observation(run([0.5] * 96, **arguments).seen.iloc[-1])
    assert (seen.load_kw if kind == "load" else seen.price_eur_per_kwh) == pytest.approx(0.5)
    with pytest.raises(InputError, match="does not cover all of 2 January"):
        run([0.5] * 192, **arguments)
