import numpy as np
import pytest
from heatpump_tariff.agents import HomeManager, HomeRules
from heatpump_tariff.benchmarks.studies import whole_home_control as study

HOME, YEAR = 1000, 1100  # it has panels, a car and a battery


class Watcher(HomeRules):
    def act(self, observation):
        self.seen = self._installation.layout.split(observation)
        return super().act(observation)


@pytest.fixture(autouse=True)
def one_short_month(monkeypatch):
    home_env = study.home_env
    monkeypatch.setattr(study, "YEARS", [YEAR])
    monkeypatch.setattr(study, "home_env", lambda home, **more: home_env(home, days=4, **more))


def test_the_sources_add_up_and_the_peaks_part_is_the_capacity_charge_that_the_devices_add():
    env = study.home_env(HOME)
    outcome = study.run_year(env, HomeRules(), YEAR)
    parts = dict(zip(study.SOURCES, study.score_by_source(env, outcome), strict=True))
    trace, contract = env.trace(), env.episode.contract
    load_kw = trace.power_kw - trace.heating_kw - trace.hot_water_kw - trace.car_kw - trace.battery_kw
    own_eur = contract.capacity_eur_per_kw * max(load_kw.max(), contract.minimum_peak_kw)
    assert load_kw.min() < 0
    assert parts["Peak"] == pytest.approx(outcome.capacity_cost_eur - own_eur, abs=1e-4)
    assert sum(parts.values()) == pytest.approx(outcome.score_eur)


def test_hidden_prices_are_flat_and_all_else_is_seen():
    agent = Watcher()
    list(study.prices_hidden(agent, HOME))
    hidden = agent.seen
    study.run_year(study.home_env(HOME), agent, YEAR)
    assert np.ptp(hidden["price_eur_per_kwh"]) == 0 < np.ptp(agent.seen["price_eur_per_kwh"])
    assert hidden["outdoor_c"] == pytest.approx(agent.seen["outdoor_c"])


def test_an_unknown_heat_loss_leaves_the_agent_its_old_model():
    agent, drawn = HomeManager(), study.Installation.of(study.home_env(HOME))
    list(study.more_loss_unknown(agent, HOME))
    assert (agent._site, agent._installation.model) == (drawn.site, drawn.model)
    list(study.more_loss_known(agent, HOME))
    assert agent._site.design_heat_kw == pytest.approx(1.25 * drawn.site.design_heat_kw)
    assert agent._installation.model != drawn.model


def test_a_saving_is_a_ratio_of_sums(monkeypatch):
    monkeypatch.setattr(study, "HOMES", range(2))
    assert study.saving([40, 50, 2, 3], [50, 50, 5, 5]) == "13.6 (10.0 to 50.0)"
