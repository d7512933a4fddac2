"""A `House` from a user's log, with its errors on days that the fit has not seen."""

import json
import zlib
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...envs.buildings.house import EMITTER_KINDS, House
from ...envs.buildings.house_file import LEAST_SIZING, MOST_SIZING, load_house
from ...envs.core.arrays import Floats, Integers
from ...envs.core.calendar import HOUR_S, STEPS_PER_DAY
from ...envs.core.checks import check_number
from ...envs.core.errors import InputError, unknown_name
from ...envs.core.stored import write_whole
from ...envs.core.text import FilePath
from ...envs.files.logs import Log
from ...envs.weather.year import Weather
from .house_fit import SPREADS, changed
from .house_log import GAPS_HINT, Fit, HouseLog, too_poor
from .log_weather import with_weather
from .modes import rounded

LEAST_DAYS, PARTS, WEEK_STEPS = 7, 4, 7 * STEPS_PER_DAY
MOST_ENERGY_ERROR = 0.15
PARAMETERS = (
    *SPREADS,
    "kind",
    "design_flow_c",
    "rated_kw",
    "carnot_share",
    "lowest_speed",
    "standby_w",
    "pump_w",
)
_PARTS = ("fabric", "emitter", "heat_pump")


class HeldOut(NamedTuple):
    """For each step of a log, what was logged and what a house that was fitted to other days predicts."""

    time_s: Floats
    room_c: Floats
    predicted_c: Floats
    """From 24 hours before."""
    heat_kw: Floats
    predicted_heat_kw: Floats
    """What that house needs to follow the logged temperature."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration:
    """What `calibrate` returns. Errors are RMS, with each quarter of the log held out of the fit in turn."""

    house: House
    days: float
    """The length of the log, without its gaps."""
    rmse_24h_k: float
    """The error of the room's temperature 24 hours ahead, with the heat and the weather known."""
    persistence_24h_k: float
    """The same for the guess that the temperature stays as it is."""
    week_heat_error: float | None
    """The error in a week's heat, as a share of the mean week's. None unless the heat is logged in a unit."""
    week_power_error: float | None
    """The same for the electricity."""
    energy_refusal: str | None
    """Why this house's kWh and bills must not be used, or None if they may."""
    undetermined: tuple[str, ...]
    """The keys of the house file that the log cannot determine. They keep typical values."""
    notes: tuple[str, ...]
    held_out: HeldOut

    @property
    def heat_loss_w_k(self) -> float:
        """The house's steady loss to the outdoor air. It is the typical one if `undetermined` names it."""
        return self.house.fabric.heat_loss_w_k

    def save(self, path: FilePath) -> None:
        """Write the house as a TOML file, for `--house` and `load_house`. It keeps an `energy_refusal`."""
        fabric: Any = self.house.fabric
        lines = [
            f"# Calibrated by heatpump-tariff from {self.days:.0f} days of a log.",
            f"# The heat loss is {fabric.heat_loss_w_k:.0f} W/K, "
            f"and the heat capacity {fabric.heat_capacity_mj_k:.0f} MJ/K.",
            f"# Typical values, which the log cannot determine: {', '.join(self.undetermined) or 'none'}.",
            "format_version = 1",
        ]
        if self.energy_refusal:
            caution = f"Do not use this house's kWh or bills: {self.energy_refusal}"
            lines.append(f"caution = {json.dumps(caution)}")
        for part, values in _table(self.house).items():
            lines += ["", f"[{part}]", *(f"{key} = {json.dumps(value)}" for key, value in values.items())]
        target = Path(path).expanduser()
        try:
            write_whole(target, _sealed("\n".join([*lines, ""]).encode()))
        except OSError as error:
            raise InputError(f"{target} cannot be written: {error.strerror}. Choose another file.") from None


def calibrate(
    log: Log,
    weather: Weather | None = None,
    *,
    emitter: str | None = None,
    design_flow_c: float | None = None,
    rated_kw: float | None = None,
) -> Calibration:
    """Fit a `House` to the log of a real one. A log that is too poor is refused.

    Args:
        log: From `read_log`, with a week or more of heating weather. Only its latest year is used.
        weather: That of the logged days, where the log lacks the outdoor temperature or the sun.
        emitter: "radiators" or "floor". Without it, the delay with which the room warms decides.
        design_flow_c: The water's temperature at -8 C outdoors, if it is known.
        rated_kw: The heat pump's heat at full speed, 7 C air and 35 C water, if it is known.
    """
    if emitter is not None and emitter not in EMITTER_KINDS:
        raise unknown_name("emitter", emitter, EMITTER_KINDS)
    known: dict[str, Any] = {} if emitter is None else {"kind": emitter}
    if design_flow_c is not None:
        known["design_flow_c"] = check_number("design_flow_c", design_flow_c, 27, 70)
    if rated_kw is not None:
        known["rated_kw"] = check_number("rated_kw", rated_kw, 1, 60)
    notes: list[str] = []
    logged = HouseLog(with_weather(log, weather, notes), weather, known, LEAST_DAYS, notes)
    log = logged.log
    held_out, weeks = _held_out(logged)
    errors_k = held_out.predicted_c - held_out.room_c
    # In an hourly log, the steps between the hours are no readings.
    if (checked := np.flatnonzero(~np.isnan(errors_k) & (log.time_s % HOUR_S == 0))).size < 24:
        raise too_poor(f"gaps leave no whole day on which to check the house. {GAPS_HINT}")
    rmse_k = _rms(errors_k[checked])
    persistence_k = _rms(held_out.room_c[checked] - held_out.room_c[checked - STEPS_PER_DAY])
    heat_error, power_error = (_rms(np.diff(one) / one[:, 0].mean()) if len(one) else None for one in weeks)

    fit = logged.fit(np.ones(len(log.time_s), dtype=np.bool_))
    assert heat_error is not None
    if rmse_k >= persistence_k:
        notes.append("The house predicts the room no better than a constant temperature does.")
    if logged.has_unit and log.heat_kw is None:
        notes.append(
            "The log has no heat, so the heat loss is only as right as the heat pump's typical values."
        )
    if logged.has_unit and log.power_kw is None:
        notes.append("The log has no electricity, so bills will be those of a typical heat pump.")
    if logged.pump.is_unlike(fit.house):
        notes.append(
            "The electricity does not follow the heat as in our heat pump, perhaps because running at all "
            "draws much. What a controller saves in this house may not carry over to yours."
        )
    return Calibration(
        house=_storable(fit.house, resize=rated_kw is None),
        days=len(logged.whole) / STEPS_PER_DAY,
        rmse_24h_k=rmse_k,
        persistence_24h_k=persistence_k,
        week_heat_error=heat_error if logged.has_unit and log.heat_kw is not None else None,
        week_power_error=power_error,
        energy_refusal=_energy_refusal(logged, fit, max(heat_error, power_error or 0)),
        undetermined=tuple(name for name in PARAMETERS if name not in {*fit.determined, *known}),
        notes=tuple(notes),
        held_out=held_out,
    )


def is_as_saved(path: Path) -> bool:
    """Whether `Calibration.save` wrote this file and nobody has edited it, so that it may be replaced."""
    content = path.read_bytes()
    return content == _sealed(content.partition(b"\n")[2])


def _sealed(content: bytes) -> bytes:
    return b"# Checksum %08x. After an edit, calibrate will not overwrite this file.\n%b" % (
        zlib.crc32(content),
        content,
    )


def _storable(house: House, resize: bool) -> House:
    """The house as its file gives it back. With `resize`, its heat pump gets a size that a file may have."""
    if resize:
        sizing = np.clip(house.heat_pump.rated_kw / house.design_heat_kw, 2 * LEAST_SIZING, 0.9 * MOST_SIZING)
        house = replace(house, heat_pump=changed(house.heat_pump, rated_kw=sizing * house.design_heat_kw))
    return load_house({"name": "calibrated", **_table(house)})


def _table(house: House) -> dict[str, dict[str, Any]]:
    table = {part: asdict(getattr(house, part)) for part in _PARTS}
    for values in table.values():
        for key, value in values.items():
            if not isinstance(value, str):
                values[key] = rounded(value) if isinstance(value, tuple) else rounded([value])[0]
    *shares, _ = table["fabric"]["sun_shares"]
    table["fabric"]["sun_shares"] = [*shares, round(1 - sum(shares), 9)]
    return table


def _held_out(logged: HouseLog) -> tuple[HeldOut, tuple[Floats, Floats]]:
    """Also, for heat and for electricity, a row for each week with its logged and its predicted mean."""
    log, steps = logged.log, np.arange(len(logged.log.time_s))
    predicted_c, heat_w, needed_w = np.full((3, len(steps)), np.nan)
    heats, powers = [], []
    for part in np.array_split(logged.whole, PARTS):
        is_held = (steps >= part[0] - STEPS_PER_DAY) & (steps <= part[-1])
        house, follower, *_ = logged.fit(~is_held)
        starts = follower.course.starts(is_held, STEPS_PER_DAY)
        predicted_c[starts + STEPS_PER_DAY] = follower.predicted_c(starts, STEPS_PER_DAY)
        heat_w[part] = follower.course.heat_w[part]
        needed_w[part] = heat_w[part] + follower.missing_heat_w()[part]
        drawn_w = logged.pump.power_w(house, follower.course.heat_w)
        for week in _weeks(part):
            given_w, wanted_w = heat_w[week].mean(), max(needed_w[week].mean(), 0)
            heats.append((given_w, wanted_w))
            if (
                log.power_kw is not None
                and given_w > 0
                and (metered := week[~np.isnan(log.power_kw[week])]).size
            ):
                powers.append(
                    (1000 * log.power_kw[metered].mean(), drawn_w[metered].mean() * wanted_w / given_w)
                )
    held_out = HeldOut(log.time_s, log.temperature_c, predicted_c, heat_w / 1000, needed_w / 1000)
    return held_out, (np.array(heats), np.array(powers))


def _weeks(steps: Integers) -> list[Integers]:
    """Equal pieces, as near a week long as they can be."""
    return np.array_split(steps, max(round(len(steps) / WEEK_STEPS), 1))


def _energy_refusal(logged: HouseLog, fit: Fit, error: float) -> str | None:
    if not logged.has_unit:
        return "the log does not tell how much heat was given. Log heat or electricity, or give --rated-kw."
    if "heat_loss_w_k" not in fit.determined:
        return "the log does not determine the heat loss. Log more weeks, or colder ones."
    if error > MOST_ENERGY_ERROR:
        return (
            f"on held-out weeks its energy is off by {100 * error:.0f} %. Log more weeks, and look for heat "
            "that the log misses or that does not reach the rooms, such as a stove's or the hot water's."
        )
    return None


def _rms(errors: Floats) -> float:
    return float(np.sqrt(np.mean(errors**2)))
