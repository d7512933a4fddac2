"""The tables of docs/advice.md.

`python -m tests.benchmarks.advice.figures real FOLDER` sets generated years beside the real data on homes,
and `... controllers` compares the smart controllers. Runs are kept under advice/figures.
"""

import json
import sys
from pathlib import Path

import pandas as pd
from heatpump_tariff.agents import Controller
from heatpump_tariff.benchmarks import advise_household

from .households import EXAMPLE

OUT = Path("advice", "figures")
HOUSE = {"renovation": "full", "heat_kwh": 10_000}  # the meters' own houses are not published
HOUSEHOLDS = {
    "example": EXAMPLE,
    "detached, floor, car": {
        **{"house": "detached", "built": 2010, "heating": "floor", "heat_kwh": 14_000, "temperature_c": 21},
        **{"at_home": "commuters", "car_kwh": 2500, "car_hour": 22, "solar_kw": 6},
    },
    "terraced, away by day": {"house": "terraced", "gas_kwh": 16_000, "at_home": "mornings-evenings"},
}


def year_2024(folder, out):
    """The household with panels, in its own year of weather and prices."""
    content = json.loads((folder / "household_with_pv_2024.json").read_text())
    table = pd.DataFrame(content["data"], pd.Index(content["index"], name="time"), content["columns"])
    net_kwh = table.electricity_delivered - table.electricity_exported
    (4 * net_kwh).rename("load_kw").to_csv(out / "meter.csv")
    # Its price for injection is 0.98 times the market's, less 15 EUR/MWh: undoing that leaves whole cents.
    market = (1000 * table.price_electricity_exported + 15) / 0.98
    assert (market - market.round(2)).abs().max() < 0.0051
    market.rename("price (EUR/MWh)").to_csv(out / "prices.csv")
    use = {"other_use_kwh": (net_kwh + table.electricity_produced).sum(), "solar_kw": 3}
    return {"file": out / "meter.csv"}, out / "prices.csv", use


def year_2022(folder, out):
    """The prices of the crisis, with the household without panels. Its year and the weather's are others."""
    energy_kwh = pd.Series(json.loads((folder / "household_2023.json").read_text()))
    energy_kwh.index = pd.to_datetime(energy_kwh.index.astype("int64"), unit="ms", utc=True).rename("time")
    (4 * energy_kwh).rename("load_kw").to_csv(out / "meter.csv")
    return {"file": out / "meter.csv"}, folder / "day_ahead_2022.csv", {"other_use_kwh": energy_kwh.sum()}


def real_and_generated(folder, out, year, request):
    """The second knows only the yearly use, the panels' size and the market's mean."""
    out.mkdir(parents=True, exist_ok=True)
    meter, prices, use = {"2024": year_2024, "2022": year_2022}[year](folder, out)
    weather = pd.read_csv(folder / "brussels_weather_2024_2025.csv", usecols=range(5))
    weather[weather.date.between("2023-12-31", "2025-01-02")].to_csv(out / "weather.csv", index=False)
    years = [{"weather": out / "weather.csv", "prices": prices}]
    real = advise_household(HOUSE | {"meter": meter, "years": years}, out, **request)
    level = {"market_eur_per_mwh": real.market_eur_per_mwh}
    return real, advise_household(HOUSE | use | level, out, **request)


def summary(advice):
    return {
        "Market, EUR/MWh": advice.market_eur_per_mwh,
        **{name: advice.option(name).mean() for name in ("Fixed", "Day/night", "Dynamic")},
        "Dynamic, lowest": advice.option("Dynamic").bills_eur.min(),
        "Dynamic, highest": advice.option("Dynamic").bills_eur.max(),
        "Day/night minus Dynamic": advice.option("Day/night").mean() - advice.option("Dynamic").mean(),
        "Break-even, EUR/MWh": advice.break_even().market_eur_per_mwh,
        **{f"Control saves, {name}": advice.control_saving(name).mean_eur for name in ("Fixed", "Dynamic")},
        **{
            f"Coldest tenth, {one}": advice.option("Dynamic", one).mean("coldest_tenth_c")
            for one in ("curve", "smart")
        },
    }


def real_table(folder):
    columns = {}
    for year in "2024", "2022":
        both = real_and_generated(folder, OUT / year, year, {"budget": 1, "workers": 0})
        columns |= {
            f"{year} {kind}": summary(one) for kind, one in zip(("real", "generated"), both, strict=True)
        }
    return pd.DataFrame(columns)


def controllers_table(agents):
    """What each saves against the ordinary curve under the dynamic contract: with its defaults, and tuned."""
    columns = {name: {} for name in HOUSEHOLDS}
    for name, column in columns.items():
        for agent in agents:
            for label, budget in ("defaults", {"budget": 1}), ("tuned", {}):
                request = {"contracts": ["dynamic-2026"], "controller": Controller(agent), "workers": 0}
                advice = advise_household(HOUSEHOLDS[name], OUT, **request | budget)
                column["Heating with the curve"] = advice.option("Dynamic").mean("heating_eur")
                column[f"{agent}, {label}"] = advice.control_saving("Dynamic").mean_eur
                column[f"{agent}, {label}: coldest tenth"] = advice.ranking("smart")[0].mean(
                    "coldest_tenth_c"
                )
        column["heating-curve, tuned"] = advice.control_saving("Dynamic", "tuned_curve").mean_eur
        column["The curve's coldest tenth"] = advice.option("Dynamic").mean("coldest_tenth_c")
    return pd.DataFrame(columns)


if __name__ == "__main__":
    what, *more = sys.argv[1:]
    table = (
        real_table(Path(*more))
        if what == "real"
        else controllers_table(more or ["home-mpc", "home-tariff-mpc"])
    )
    print(table.round(2).to_string())
