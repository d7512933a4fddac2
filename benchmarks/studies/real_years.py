"""A household's advice in measured years, beside that in generated ones.

Both have the same simulated house, so this checks the generators and not the house.
"""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from ..advice.household.advising import advise_household
from ..advice.household.answer import HouseholdAdvice
from .tables import markdown_table, publish, study_parser

HOUSE = {"renovation": "full", "heat_kwh": 10_000}  # the meters' own houses are not published
Measured = tuple[dict[str, Path], Path, dict[str, float]]


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("folder", type=Path, help="the real data on homes")
    given, rows = parser.parse_args(), []
    for year in "2024", "2022":
        both = real_and_generated(given.folder, Path("advice", year), year, {"budget": 1, "workers": 0})
        for kind, advice in zip(("measured", "generated"), both, strict=True):
            bills_eur = {one.name: one.mean() for one in advice.options if one.control == "curve"}
            rows.append([f"{year}, {kind}", *(f"{eur:,.0f}" for eur in bills_eur.values())])
    publish("real-years", markdown_table(["EUR a year", *bills_eur], rows), given.write)


def year_2024(folder: Path, out: Path) -> Measured:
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


def year_2022(folder: Path, out: Path) -> Measured:
    """The prices of the crisis, with the household without panels. Its year and the weather's are others."""
    energy_kwh = pd.Series(json.loads((folder / "household_2023.json").read_text()))
    energy_kwh.index = pd.to_datetime(energy_kwh.index.astype("int64"), unit="ms", utc=True).rename("time")
    (4 * energy_kwh).rename("load_kw").to_csv(out / "meter.csv")
    return {"file": out / "meter.csv"}, folder / "day_ahead_2022.csv", {"other_use_kwh": energy_kwh.sum()}


def weather_2024(folder: Path, out: Path) -> Path:
    weather = pd.read_csv(folder / "brussels_weather_2024_2025.csv", usecols=range(5))
    weather[weather.date.between("2023-12-31", "2025-01-02")].to_csv(out / "weather.csv", index=False)
    return out / "weather.csv"


def real_and_generated(
    folder: Path, out: Path, year: str, request: Mapping[str, Any]
) -> tuple[HouseholdAdvice, HouseholdAdvice]:
    """The second knows only the yearly use, the panels' size and the market's mean."""
    out.mkdir(parents=True, exist_ok=True)
    meter, prices, use = {"2024": year_2024, "2022": year_2022}[year](folder, out)
    years = [{"weather": weather_2024(folder, out), "prices": prices}]
    real = advise_household(HOUSE | {"meter": meter, "years": years}, out, **request)
    level = {"market_eur_per_mwh": real.market_eur_per_mwh}
    return real, advise_household(HOUSE | use | level, out, **request)


if __name__ == "__main__":
    main()
