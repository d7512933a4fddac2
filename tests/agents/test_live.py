import io
import json
from concurrent.futures import ThreadPoolExecutor
from datetime import UTC, datetime, timedelta
from functools import cache
from zoneinfo import ZoneInfo

import numpy as np
import pytest
from heatpump_tariff.agents import Controller, LiveController, run_episode
from heatpump_tariff.agents.live.forecasts import Load
from heatpump_tariff.benchmarks.studies.live_season import drive
from heatpump_tariff.cli import main
from heatpump_tariff.envs import HeatPumpTariffEnv, InputError

START = datetime(2026, 1, 15, 7, tzinfo=UTC)


def make(**arguments):
    return HeatPumpTariffEnv(**{"home": 1001, "context": True, "load_forecast": "learned"} | arguments)


@cache
def controller(name="pi", **parameters):
    """For a home whose band is 19.9 to 24.2 C, and whose widest band is 19.0 to 25.1 C."""
    return Controller(name, parameters).for_env(make(occupancy="always-home"))


def readings(step=0, start=START, **changes):
    def time(steps):
        return (start + timedelta(minutes=15 * steps)).astimezone(ZoneInfo("Europe/Brussels")).isoformat()

    hours = [time(step + 4 * hour) for hour in range(12)]
    return {
        "time": time(step),
        "room_c": 20.5 + 0.01 * (step % 2),
        "meter_kw": 1.0,
        "outdoor_c": [[hour, 2.0] for hour in hours],
        "price_eur_per_kwh": [[hour, 0.3] for hour in hours],
    } | changes


def stored(path):
    return json.loads(path.read_text())["state"]


class Counting:
    """Its speed tells how often it was asked."""

    def __init__(self, fails_at=-1):
        self.fails_at = fails_at

    def reset(self):
        self.seen = []

    def act(self, observation):
        self.seen.append(float(observation[0]))
        return np.nan if len(self.seen) == self.fails_at else len(self.seen) / 1000


COUNTING = f"{__name__}:Counting"


@pytest.mark.slow
@pytest.mark.parametrize(("name", "command"), [("home-mpc", "speed"), ("pi", "offset")])
def test_a_month_costs_what_it_does_in_the_env(name, command):
    env = make(command=command)
    saved = Controller(name).for_env(env)
    in_env = run_episode(env, saved.build())
    answers = drive(env, LiveController(saved).decide)
    assert env.report().heating_eur == pytest.approx(in_env.heating_eur, rel=0.01)
    assert np.mean([answer["status"] == "ok" for answer in answers]) > 0.99


@pytest.mark.parametrize(
    "name", ["baseline", "simplified-mpc", "home-mpc", "home-tariff-mpc", "pi", COUNTING]
)
def test_a_restart_changes_no_answer(tmp_path, name):
    calls = [readings(step, room_c=21.5 - 0.2 * step) for step in range(10)]
    steady = list(map(LiveController(controller(name)).decide, calls))
    assert [LiveController(controller(name), tmp_path / "s.json").decide(call) for call in calls] == steady
    assert {answer["status"] for answer in steady} == {"ok"} and len({one["speed"] for one in steady}) > 1


def test_calls_that_are_repeated_late_or_made_at_once_do_no_harm(tmp_path):
    def call(step):
        return LiveController(controller(COUNTING), tmp_path / "s.json").decide(readings(step))

    call(0)
    with ThreadPoolExecutor(4) as pool:
        assert [answer["speed"] for answer in pool.map(call, [1] * 4)] == [0.002] * 4
    before, late = (tmp_path / "s.json").read_bytes(), call(0)
    assert (late["status"], late["speed"]) == ("degraded", 0.002) and "older" in late["why"]
    assert (tmp_path / "s.json").read_bytes() == before
    assert call(5)["speed"] == 0.006  # it has caught up on the missed steps


def test_one_call_from_the_future_neither_locks_it_nor_loses_the_peak(tmp_path):
    live = LiveController(controller(), tmp_path / "s.json")
    live.decide(readings(0, meter_kw=7.0))
    live.decide(readings(100_000))
    answers = [live.decide(readings(step)) for step in range(1, 6)]
    assert [one["status"] for one in answers] == ["fallback"] * 3 + ["ok"] * 2
    assert all(one["curve_offset_k"] == 0 and one["valid_until"] < "2026-02" for one in answers[:3])
    assert stored(tmp_path / "s.json")["months"]["2026-01"]["peak_kw"] == 7.0


@pytest.mark.parametrize("start", [datetime(2026, 3, 29, tzinfo=UTC), datetime(2026, 10, 25, tzinfo=UTC)])
def test_a_clock_change_neither_skips_nor_repeats_a_step(start):
    live = LiveController(controller(COUNTING))
    assert [round(1000 * live.decide(readings(step, start))["speed"]) for step in range(9)] == [*range(1, 10)]


def test_each_month_has_its_own_books(tmp_path):
    live, start = LiveController(controller(), tmp_path / "s.json"), datetime(2026, 1, 31, 22, 30, tzinfo=UTC)
    for step, (meter_kw, speed) in enumerate([(1, 0), (2, 0.5), (6, 0), (3, 0.5), (1, 0), (1, 0.5)]):
        live.decide(readings(step, start, meter_kw=meter_kw, speed=speed, room_c=19.5 + step / 100))
    months = stored(tmp_path / "s.json")["months"]
    books = {name: (one["peak_kw"], one["starts"], one["outside_steps"]) for name, one in months.items()}
    assert books == {"2026-01": (6, 1, 2), "2026-02": (3, 2, 3)}


@pytest.mark.parametrize(
    ("changes", "status", "why"),
    [
        ({"room_c": None}, "fallback", "room_c is missing"),
        ({"room_c": "unavailable"}, "fallback", "unavailable"),
        ({"room_c": float("nan")}, "fallback", "room_c is nan"),
        ({"room_c": 0}, "fallback", "room_c is 0"),
        ({"meter_kw": 80}, "degraded", "meter_kw is 80"),
        ({"room_c": 35}, "fallback", "jumped"),
        ({"room_c": ["2026-01-14T08:00+01:00", 20.5]}, "fallback", "stale"),
        ({"room_c": 18.5}, "fallback", "too cold"),
        ({"room_c": "20.4"}, "ok", ""),
        ({"meter_kw": 3500}, "degraded", "meter_kw is 3500"),
        ({"meter_kw": None}, "degraded", "meter_kw is missing"),
        ({"price_eur_per_kwh": []}, "degraded", "price_eur_per_kwh does not cover"),
        ({"price_eur_per_kwh": [["2026-01-15T08:00+01:00", 310]]}, "degraded", "310"),
        ({"outdoor_c": [1, 2]}, "degraded", "list of [time, value]"),
        ({"sun_wm2": []}, "degraded", "Did you mean 'sun_w_m2'"),
    ],
)
def test_a_fault_is_named_and_then_forgotten(changes, status, why):
    live = LiveController(controller(), command="offset")
    live.decide(readings(0))
    answer = live.decide(readings(1, **changes))
    assert answer["status"] == status and why in answer["why"] and 0 <= answer["speed"] <= 1
    assert status != "fallback" or answer["curve_offset_k"] == 0
    assert live.decide(readings(2))["status"] == "ok"


def test_it_falls_back_without_weather_without_a_plan_and_when_the_sensor_sticks():
    assert LiveController(controller()).decide(readings(outdoor_c=[]))["status"] == "fallback"
    live = LiveController(controller(COUNTING, fails_at=2))
    assert [live.decide(readings(step))["status"] for step in range(3)] == ["ok", "fallback", "ok"]
    live = LiveController(controller())
    answers = [live.decide(readings(step, room_c=20.5)) for step in range(50)]
    assert answers[40]["status"] == "ok" and "stale" in answers[-1]["why"]


def test_a_flapping_sensor_cannot_wear_the_unit_out():
    live = LiveController(controller(), command="offset", writes_per_day=6)
    answers = [
        live.decide(readings(step, **{"room_c": None} if step % 8 == 7 else {})) for step in range(200)
    ]
    changes = np.diff([answer["curve_offset_k"] for answer in answers], prepend=0) != 0
    assert 4 <= np.convolve(changes, np.ones(96)).max() <= 6
    assert not any(answer["curve_offset_k"] for answer in answers[7::8])


@pytest.mark.slow
def test_the_supervisor_keeps_the_comfort_limit_that_a_wrong_set_point_breaks():
    env = make(home=1002)
    wrong = Controller("home-mpc", {"t_occupied": env.site.comfort_band_c[0] - 0.4}).for_env(env)
    assert run_episode(env, wrong.build()).constraints[0] > 0.05
    drive(env, LiveController(wrong).decide)
    assert env.report().feasible


def test_it_learns_the_load_and_what_the_sun_takes_off_it():
    load, rng, evening = Load(), np.random.default_rng(0), (np.arange(96) > 70) * 2.0
    for sunny in rng.uniform(0, 400, 10):
        for of_day in range(96):
            sun_w_m2 = sunny * (32 < of_day < 64)
            load.learn(of_day, 0.3 + evening[of_day] - 0.004 * sun_w_m2, sun_w_m2)
    expected_kw = load.ahead(48, np.where(np.arange(36) < 16, 300.0, 0.0))
    assert expected_kw[[8, 32]] == pytest.approx([-0.9, 2.3], abs=0.1)


def test_a_new_controller_takes_over_the_books(tmp_path):
    LiveController(controller("home-mpc"), tmp_path / "s.json").decide(readings(0, meter_kw=7.0))
    assert LiveController(controller(COUNTING), tmp_path / "s.json").decide(readings(1))["speed"] == 0.001
    assert stored(tmp_path / "s.json")["months"]["2026-01"]["peak_kw"] == 7.0


@pytest.mark.parametrize(
    "damage", [lambda text: text[:200], lambda text: text.replace('"step": ', '"step": 1')]
)
def test_a_damaged_state_is_kept_and_replaced(tmp_path, damage):
    live = LiveController(controller(), path := tmp_path / "s.json")
    live.decide(readings(0))
    path.write_text(damaged := damage(path.read_text()))
    assert "damaged" in live.decide(readings(1))["why"] and live.decide(readings(2))["status"] == "ok"
    assert [copy.read_text() for copy in tmp_path.glob("s.json.damaged-*")] == [damaged]


@pytest.mark.parametrize(
    ("text", "message"),
    [("time,room\n", "not the state"), ('{"kind": "controller"}', "not the state"),
     ('{"kind": "live-state", "format_version": 99}', "Upgrade")],
)  # fmt: skip
def test_another_file_is_never_overwritten(tmp_path, text, message):
    (path := tmp_path / "s.json").write_text(text)
    with pytest.raises(InputError, match=message):
        LiveController(controller(), path).decide(readings())
    assert path.read_text() == text


def test_a_state_that_cannot_be_written_stays_as_it_was(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    live = LiveController(controller(COUNTING), tmp_path / "s.json")
    live.decide(readings(0))
    with monkeypatch.context() as patch, pytest.raises(InputError, match="No space"):
        patch.setattr("os.fsync", full)
        live.decide(readings(1, meter_kw=9.0))
    assert live.decide(readings(1))["speed"] == 0.002
    assert stored(tmp_path / "s.json")["months"]["2026-01"]["peak_kw"] == 1.0


def test_the_command(tmp_path, monkeypatch, capsys):
    def run(name, text, *flags):
        monkeypatch.setattr("sys.stdin", io.StringIO(text))
        return main(["control", name, "--state", str(tmp_path / "s.json"), *flags]), *capsys.readouterr()

    controller().save(saved := str(tmp_path / "pi.json"))
    status, out, _ = run(saved, json.dumps(readings()))
    assert status == 0 and json.loads(out) == LiveController(controller()).decide(readings())
    assert list(json.loads(out)) == ["status", "speed", "curve_offset_k", "valid_until", "why"]
    assert "not been told its house" in run("thermostat", json.dumps(readings(1)))[1]
    assert '"ok"' in run("thermostat", json.dumps(readings(2)), "--house", "boptest")[1]
    for text, message in [
        ("{", "not valid JSON"),
        ("[]", "one object"),
        ('{"time": "2026-01-15 08:00"}', "UTC"),
    ]:
        status, out, error = run(saved, text)
        assert status == 2 and not out and message in error
