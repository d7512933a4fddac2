"""The figures of docs/home-tariff-mpc.md for `home-tariff-mpc` and `hindsight`.

None of these homes and years was used to choose the controller's constants or the search's sweeps.
"""

import argparse

import numpy as np
from heatpump_tariff.agents import HomeMPC, HomeTariffMPC, run_episode
from heatpump_tariff.benchmarks.hindsight import hindsight
from heatpump_tariff.envs import HeatPumpTariffEnv

HOMES, YEARS = range(1100, 1140), range(1025, 1033)


def with_defaults(homes: range) -> None:
    outcomes = {HomeTariffMPC: [], HomeMPC: []}
    for home in homes:
        env = HeatPumpTariffEnv(home=home, context=True)
        for year in YEARS:
            for agent, months in outcomes.items():
                months.append(run_episode(env, agent(), seed=year, options={"weather": f"year:{year}"}))
    for agent, months in outcomes.items():
        kept, heating_eur = sum(one.feasible for one in months), np.mean([one.heating_eur for one in months])
        print(f"{agent.__name__}: {kept} of {len(months)} months within the limits, {heating_eur:.2f} EUR")


def against_hindsight(homes: range) -> None:
    """One home for each year."""
    rows = []
    for home, year in zip(homes, YEARS, strict=False):
        arguments = {"home": home, "weather": f"year:{year}"}
        env = HeatPumpTariffEnv(**arguments, context=True)
        heating_eur, last_c = run_episode(env, HomeTariffMPC()).heating_eur, env.trace().temperature_c[-1]
        best = hindsight(arguments)
        env.reset(seed=0)
        for speed in best.speeds:
            env.step(speed)
        colder_k = last_c - env.trace().temperature_c[-1]
        rows.append((100 * (heating_eur / best.outcome.heating_eur - 1), colder_k, len(best.text) / 1000))
    for name, values in zip(
        ("Above hindsight, %", "Hindsight ends colder, K", "Text, kB"), np.transpose(rows), strict=True
    ):
        print(f"{name}: {values.mean():.1f} on average, from {values.min():.1f} to {values.max():.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="only the first home")
    chosen = HOMES[:1] if parser.parse_args().quick else HOMES
    with_defaults(chosen)
    against_hindsight(chosen)
