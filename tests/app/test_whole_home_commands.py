"""simulate, tune and compare in a whole home."""

from pathlib import Path

import gymnasium as gym
from heatpump_tariff.agents import HomeManager, run_episode

HOME = "--whole-home 1013 --days 3"


def test_simulate_takes_devices_from_files_and_draws_the_week(printed):
    Path("car.toml").write_text("[car]\ncharger_kw = 5.5\n")
    found = printed(f"simulate {HOME} --car car.toml --battery none --plot week.png --json")
    env = gym.make("WholeHome-v0", home=1013, days=3, car={"charger_kw": 5.5}, battery=None)
    assert found["score_eur"] == run_episode(env, HomeManager()).score_eur
    assert found["saving_vs_as_installed"] is not None and Path("week.png").stat().st_size > 10_000


def test_the_table_shows_the_percentile_that_the_limit_judges(printed):
    command = f"simulate {HOME} --agent as-installed --comfort-limits 0.9:0.5,1:1 --no-savings"
    found, table = printed(f"{command} --json"), printed(command)
    assert "80 %" not in table and f"{found['constraints'][0] + 0.5:.3f}" in table


def test_a_house_file_brings_its_devices(printed):
    Path("home.toml").write_text('base = "terraced-recent-floor"\n[tank]\nlitres = 180\n')
    assert "Devices: a 180 l tank" in printed("simulate --house home.toml --days 2")


def test_tune_and_compare_go_by_the_score(printed):
    tuned = printed(f"tune {HOME} --tuner random --budget 8 --json")
    assert tuned["best"]["score_eur"] == min(one["score_eur"] for one in tuned["trials"] if one["feasible"])
    table = printed(f"compare {HOME} --tuners random --budget 4 --seeds 1 --workers 0")
    assert "Score" in table and "home-rules" in table


def test_a_score_that_cannot_be_given_is_null(printed):
    assert printed("simulate --days 1 --comfort-limits 0.8:0.5,0.9:0.7 --json")["score_eur"] is None


def test_two_kinds_of_home_are_refused(refused):
    assert "not both" in refused("simulate --home 1 --whole-home 1")
