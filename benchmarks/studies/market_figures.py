"""The generated market beside the Belgian one, and the fit of its weights on development years."""

import json
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd

from ...envs import Weather, load_weather
from ...envs.billing import market
from ...envs.core.arrays import Floats
from ...envs.core.calendar import DAY_S, month_of, weekday_of
from ...envs.weather.generator import BRUSSELS
from .tables import markdown_table, publish, real_data, study_parser

SEASONS = ("Nov-Feb", "Mar, Apr, Sep, Oct", "May-Aug")
# Belgian hourly day-ahead prices in EUR/MWh from November 2023 to October 2025, with Brussels' weather.
BELGIAN = {
    "Mean": (94, 70, 64),
    "Standard deviation": (47, 42, 46),
    "1st percentile": (0, -19, -43),
    "99th percentile": (236, 167, 154),
    "Highest in two years": (565, 291, 518),
    "Hours below zero, %": (1.1, 5.5, 10.2),
    "Daily spread, median": (64, 97, 119),
    "Daily spread, 90th percentile": (119, 164, 172),
    "Daily means, standard deviation": (39, 27, 23),
    "Correlation with the day before": (0.81, 0.58, 0.50),
    "Correlation with wind": (-0.75, -0.71, -0.46),
    "Correlation with temperature": (-0.49, -0.19, 0.26),
    "Weekend minus weekday": (-18, -26, -26),
    "Range of the weekday profile": (73, 88, 110),
    "Correlation of a day with the profile": (0.85, 0.81, 0.89),  # of `tariff_of_2024`
}
SHOWN = (
    "Mean",
    "Standard deviation",
    "Hours below zero, %",
    "Daily spread, median",
    "Correlation with wind",
    "Correlation with temperature",
)  # in the docs
# The miss in each figure that counts as one unit in the fit.
FIT_UNITS = (1.5, 3, 6, 15, 80, 1, 3, 4, 1.2, 0.03, 0.04, 0.04, 2, 2, 0.01)
DAYS_S = np.arange(365.0) * DAY_S
SEASON_OF_DAY = np.array(market.SEASON_OF_MONTH)[month_of(DAYS_S)]
IS_WEEKEND = weekday_of(DAYS_S) >= 5

Figures = dict[str, Floats]  # by the names in `BELGIAN`, with a value for each season


def numbered_years(first: int, count: int = 10) -> list[Weather]:
    return [load_weather(f"year:{number}") for number in range(first, first + count)]


def hourly_prices(years: list[Weather]) -> Floats:
    """EUR/MWh by year, day and hour."""
    prices = np.array([market.generate_prices_eur_per_mwh(year) for year in years])
    return np.asarray(prices.reshape(-1, 365, 24, 4).mean(axis=3))


def correlation(one: Floats, other: Floats) -> float:
    return float(np.corrcoef(one.ravel(), other.ravel())[0, 1])


def likeness(prices: Floats, season: int) -> float:
    """The median correlation of a day's hours with the season's profile. Near 1, a clock tells it all."""
    days, profile = prices[:, season == SEASON_OF_DAY], market.WEEKDAY_PROFILES[season]
    covariances = (days * (profile - profile.mean())).mean(axis=2)
    return float(np.median(covariances / days.std(axis=2) / profile.std()))


def figures(years: list[Weather]) -> Figures:
    """The figures of `BELGIAN` for an even number of weather years."""
    prices = hourly_prices(years)
    wind, warmth = (
        np.array([getattr(year, column) for year in years]).reshape(-1, 365, 24).mean(axis=2)
        for column in ("wind_m_s", "outdoor_c")
    )
    daily, columns = prices.mean(axis=2), []
    for season in range(len(SEASONS)):
        days = np.flatnonzero(season == SEASON_OF_DAY)
        hours, means, later = prices[:, days], daily[:, days], days[days > 0]
        columns.append([
            hours.mean(), hours.std(), *np.percentile(hours, [1, 99]),
            np.median(hours.reshape(len(years) // 2, -1).max(axis=1)), 100 * (hours < 0).mean(),
            *np.percentile(np.ptp(hours, axis=2), [50, 90]), means.std(),
            correlation(daily[:, later], daily[:, later - 1]),
            correlation(means, wind[:, days]), correlation(means, warmth[:, days]),
            means[:, IS_WEEKEND[days]].mean() - means[:, ~IS_WEEKEND[days]].mean(),
            np.ptp(hours[:, ~IS_WEEKEND[days]].mean(axis=(0, 1))), likeness(prices, season),
        ])  # fmt: skip
    return dict(zip(BELGIAN, np.array(columns).T, strict=True))


def on_the_calendar(measured: pd.DataFrame, year: int) -> pd.DataFrame:
    """8,760 hourly rows without 29 February. Where the data end, the year before takes over."""
    hours = pd.date_range(f"{year}-01-01", f"{year + 1}-01-01", freq="h", tz="Etc/GMT-1", inclusive="left")
    hours = hours[hours.strftime("%m-%d") != "02-29"]
    return measured.reindex(hours.where(hours <= measured.index[-1], hours - pd.DateOffset(years=1)))


def real_years(folder: Path, year: int, draws: int = 10) -> list[Weather]:
    """Brussels' measured weather, in copies whose unused wind direction gives each its own random draw."""
    measured = pd.read_csv(folder / "brussels_weather_2024_2025.csv", index_col="date", parse_dates=True)
    rows = on_the_calendar(measured, year)
    outdoor_c, sun, wind_km_h = rows[["temperature_2m", "shortwave_radiation", "wind_speed_10m"]].to_numpy().T
    wind_m_s, zeros = wind_km_h / 3.6, np.zeros(len(rows))
    return [
        Weather("real", *BRUSSELS, outdoor_c, outdoor_c, sun, zeros, sun, zeros + draw, wind_m_s, zeros)
        for draw in range(draws)
    ]


def tariff_of_2024(folder: Path) -> Floats:
    """A real household's hourly price, which is a formula on the market, by day and hour of the clock."""
    household = json.loads((folder / "household_with_pv_2024.json").read_text())
    table = pd.DataFrame(
        household["data"], pd.to_datetime(household["index"], utc=True), household["columns"]
    )
    hourly = (
        table.price_electricity_delivered.tz_convert("Europe/Brussels").tz_localize(None).resample("h").mean()
    )
    is_kept = pd.DatetimeIndex(hourly.index).strftime("%m-%d") != "02-29"
    return np.asarray(hourly.loc[is_kept].ffill(), np.float64).reshape(365, 24)


def agreement_with_2024(folder: Path) -> tuple[float, float]:
    """How daily means correlate with the real ones: ours in the median draw, and the lack of wind."""
    real, years = tariff_of_2024(folder).mean(axis=1), real_years(folder, 2024)
    ours = np.median([correlation(daily, real) for daily in hourly_prices(years).mean(axis=2)])
    return ours, correlation(-years[0].wind_m_s.reshape(365, 24).mean(axis=1), real)


def within_hour_eur_per_mwh(years: list[Weather]) -> float:
    quarters = np.array([market.generate_prices_eur_per_mwh(year) for year in years]).reshape(-1, 4)
    return float(np.sqrt(quarters.var(axis=1).mean()))


def winter_means(years: list[Weather]) -> Floats:
    return np.asarray(hourly_prices(years)[:, SEASON_OF_DAY == 0].mean(axis=(1, 2)))


def misses(found: Figures) -> list[str]:
    """The figures outside the bounds: 15 % for means and spreads, and 0.15 for correlations."""
    outside = []
    for name, belgian in BELGIAN.items():
        if name.startswith(("Mean", "Standard", "Daily", "Range", "Correlation")):
            bound = 0.15 if name.startswith("Correlation") else 0.15 * np.abs(belgian)
            is_outside = np.abs(found[name] - belgian) > bound
            outside += [f"{name} ({SEASONS[season]})" for season in np.flatnonzero(is_outside)]
    return outside


def fitted_weights() -> Floats:
    from scipy.optimize import least_squares

    years, start = numbered_years(1000, 60), market.WEIGHTS.copy()
    sizes = np.abs(start).mean(axis=0)

    def residuals(change: Floats) -> Floats:
        market.WEIGHTS[:] = start + sizes * change.reshape(start.shape)
        market.generate_prices_eur_per_mwh.cache_clear()
        gaps = np.array(list(figures(years).values())) - list(BELGIAN.values())
        return np.asarray(gaps.T / FIT_UNITS).ravel()

    def slopes(change: Floats) -> Floats:
        """Seasons hardly touch each other, so one run varies a weight in all three."""
        here, (seasons, count) = residuals(change), start.shape
        runs = [(residuals(change + 0.05 * np.tile(unit, seasons)) - here) / 0.05 for unit in np.eye(count)]
        own_season = np.kron(np.eye(seasons), np.ones((len(BELGIAN), count)))
        return np.tile(np.array(runs).T, seasons) * own_season

    lows = np.array([-np.inf if name in ("cold", "weekend") else 0.0 for name in market.Seasons._fields])
    bounds = (((lows - start) / sizes).ravel() - 1e-9, np.inf)
    fit = least_squares(residuals, np.zeros(start.size), slopes, bounds, x_scale=1e8, max_nfev=5)
    return np.asarray(start + sizes * fit.x.reshape(start.shape))


def table(names: Iterable[str], *found: Figures) -> str:
    """Each cell has the Belgian figure, and then each of these."""
    rows = []
    for name in names:
        digits = 2 if name.startswith("Correlation") else int(name.endswith("%"))
        cells = zip(BELGIAN[name], *(one[name] for one in found), strict=True)
        rows.append([name, *(" / ".join(f"{value:z.{digits}f}" for value in cell) for cell in cells)])
    return markdown_table(["", *SEASONS], rows)


def main() -> None:
    parser = study_parser(__doc__)
    parser.add_argument("--fit", action="store_true", help="only fit the generator's weights afresh")
    given = parser.parse_args()
    if given.fit:
        print(*(tuple(row) for row in fitted_weights().round(2).tolist()), sep=",\n")
        return
    folder, years = real_data("homes"), numbered_years(0)
    ours, real = figures(years), figures(real_years(folder, 2024) + real_years(folder, 2025))
    publish("market-figures", table(SHOWN, ours), given.write)
    print("All figures, as Belgium / years 0 to 9 / generated from measured weather:")
    print(table(BELGIAN, ours, real))
    print(f"\nOutside the bounds in years 0 to 9: {misses(ours)}\nIn the real weather: {misses(real)}")
    print("In each further ten:", [misses(figures(numbered_years(first))) for first in range(10, 100, 10)])
    print(f"Mean: {hourly_prices(years).mean():.0f}; of each winter: {winter_means(years).round()}")
    print(f"Standard deviation within the hour: {within_hour_eur_per_mwh(years):.1f}")
    print("Correlation with the days of 2024: ours {:.2f}, wind {:.2f}".format(*agreement_with_2024(folder)))


if __name__ == "__main__":
    main()
