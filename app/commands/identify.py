"""`heatpump-tariff identify`."""

import shlex
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from cyclopts import Parameter

from ..envs.core.errors import InputError
from ..envs.files.options import ReadOptions
from . import terminal
from .destinations import check_stored
from .flags import Json, ReadFlags, split_named

if TYPE_CHECKING:
    from ..envs.files.logs import Log
    from ..envs.weather.year import Weather

LEADS = {"15 minutes": 1, "1 hour": 4, "3 hours": 12, "9 hours": 36}


@Parameter(name="*", group="The log")
@dataclass(frozen=True, kw_only=True)
class LogFlags:
    columns: Annotated[list[str] | None, Parameter(name="--column", consume_multiple=True)] = None
    """OURS=YOURS for time, temperature_c, outdoor_c, sun_w_m2, heat_kw, power_kw or modulation. YOURS is a
    column or an entity id. A+B adds two powers, or averages two temperatures."""
    units: Annotated[list[str] | None, Parameter(name="--unit", consume_multiple=True)] = None
    """OURS=UNIT where the file states none: kW, W, kWh or Wh for heat and power, and for the modulation %, Hz
    or the frequency at full speed, such as 90Hz."""
    temperature_unit: str | None = None
    """C, F or K. Without it the values decide."""
    weather: str | None = None
    """For a log without outdoor temperature or sun: brussels, boptest, or a weather file of those days."""

    def read(self, file: Path, options: ReadOptions | None) -> tuple["Log", "Weather | None"]:
        from ..envs.files.logs import read_log
        from ..envs.weather.sources import load_weather

        columns = dict(split_named("--column", text, "temperature_c=Room") for text in self.columns or ())
        units = dict(split_named("--unit", text, "heat_kw=W") for text in self.units or ())
        log = read_log(file, columns, self.temperature_unit, options, units=units)
        year = None if self.weather is None else load_weather(self.weather, options)
        if year and log.utc_offset_h not in (None, year.utc_offset_h) and not (options and options.time_zone):
            raise InputError(
                f"{year.name} lies at UTC{year.utc_offset_h:+g}, not in Belgium's time zone. "
                "Say which clock the log keeps with --time-zone."
            )
        return log, year


def identify(
    file: Path,
    /,
    *,
    out: Path | None = None,
    flags: LogFlags | None = None,
    order: int = 10,
    delay_steps: int = 0,
    as_json: Json = False,
    read: ReadFlags = None,
) -> None:
    """Fit the MPC's model to logged operation.

    Parameters
    ----------
    file
        A log of the room's temperature, the heating, the outdoor temperature and, if you have it, the sun.
    out
        Save the model here, for --model.
    order
        How many past steps the ARX model of an experiment's log uses.
    delay_steps
        By how many steps its inputs are delayed.
    """
    from ..agents.identification import log_model

    check_stored("--out", out, "model")
    found = log_model.identify(*(flags or LogFlags()).read(file, read), order, delay_steps)
    if out:
        found.model.save(out)
    if as_json:
        scalars = "fitted_days", "unseen_days", "gap_days", "rise_k", "notes"
        errors = {name: getattr(found, name).tolist() for name in ("error_k", "unchanged_error_k")}
        terminal.print_json(
            {name: getattr(found, name) for name in scalars} | errors | {"file": out and str(out)}
        )
        return
    terminal.say(
        f"Fitted on {found.fitted_days:.1f} days and checked on the {found.unseen_days:.1f} that follow. "
        f"Gaps take up {found.gap_days:.1f} days."
    )
    terminal.print_table(
        ["RMS error on unseen days", "Model\nK", "A constant\ntemperature, K"],
        (
            [f"after {lead}", f"{found.error_k[steps - 1]:.3f}", f"{found.unchanged_error_k[steps - 1]:.3f}"]
            for lead, steps in LEADS.items()
        ),
    )
    terminal.say("\n".join([f"Nine hours at full speed add {found.rise_k:.1f} K.", *found.notes]))
    if out:
        terminal.say(f"Saved. To use it: heatpump-tariff simulate --model {shlex.quote(str(out))}")
    else:
        terminal.say("To keep the model, add --out FILE.")
