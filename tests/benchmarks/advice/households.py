"""Small households, their files, and advice that is quick to compute or made up."""

from pathlib import Path

import numpy as np
import pandas as pd
from heatpump_tariff.agents import Controller
from heatpump_tariff.benchmarks import HouseholdAdvice, advise_household
from heatpump_tariff.benchmarks.advice.household.answer import CONTROLS, Option
from heatpump_tariff.benchmarks.advice.household.facts import household_from
from heatpump_tariff.envs import ReadOptions, load_contract

EXAMPLE = Path(__file__).parents[3] / "examples" / "data" / "household.toml"
TIMES = pd.date_range("2019-01-01", periods=35_040, freq="15min")  # the simulated calendar
UNTUNED = {"controller": Controller("thermostat"), "tuner": "random", "budget": 1, "workers": 0}


def household(**keys):
    return household_from(keys, Path(), ReadOptions())


def quick_advice(folder, keys, **request):
    return advise_household(keys, folder, **UNTUNED | {"years": None if "years" in keys else 1} | request)


def year_file(path, heading, values):
    pd.DataFrame({"time": TIMES, heading: np.broadcast_to(values, len(TIMES))}).to_csv(path, index=False)
    return str(path)


def made_up(smart_saves_eur=0.0, smart_colder_k=0.0, **bills_eur):
    """Advice in which each of `fixed`, `day_night` and `dynamic` has these bills, for 5,000 kWh a year."""
    options = [
        Option(
            load_contract(f"{name.replace('_', '-')}-2026"),
            control,
            "agent",
            {},
            [
                {
                    "bill_eur": eur - smart_saves_eur * (control == "smart"),
                    "energy_kwh": 5000,
                    "injection_kwh": 0,
                    "coldest_tenth_c": 20 - smart_colder_k * (control == "smart"),
                }
                for eur in years
            ],
            {},
        )
        for name, years in bills_eur.items()
        for control in CONTROLS
    ]
    years = (("Year", 100.0),) * len(options[0].years)
    empty = dict.fromkeys(("house", "facts", "assumptions", "questions"), ())
    return HouseholdAdvice(
        name="", options=tuple(options), years=years, temperature_c=20, folder=Path(), **empty
    )
