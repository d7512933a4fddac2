"""`heatpump-tariff identify`."""

import shlex
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from ..envs.core.errors import InputError
from . import terminal
from .destinations import check_stored
from .flags import Json, ReadFlags, split_named

LEADS = {"15 minutes": 1, "1 hour": 4, "3 hours": 12, "9 hours": 36}


def identify(
    file: Path,
    /,
    *,
    out: Path | None = None,
    columns: Annotated[list[str] | None, Parameter(name="--column", consume_multiple=True)] = None,
    temperature_unit: str | None = None,
    weather: str | None = None,
    order: int = 10,
    delay_steps: int = 0,
    as_json: Json = False,
    read: ReadFlags = None,
) -> None:
    """Fit the MPC's model to logged operation.

    Parameters
    ----------
    file
        A table of time, zone temperature, modulation, outdoor temperature and sun.
    out
        Save the model here, for --model.
    columns
        OURS=YOURS for time, temperature_c, modulation, outdoor_c, sun_w_m2 or power_kw.
    temperature_unit
        C or K. Without it the values decide.
    weather
        For a log without outdoor temperature or sun: boptest, or a weather file of those days.
    order
        How many past steps the ARX model uses.
    delay_steps
        By how many steps its inputs are delayed.
    """
    from ..agents.identification import log_model
    from ..envs.files.logs import read_log
    from ..envs.weather.sources import load_weather

    check_stored("--out", out, "model")
    named = dict(split_named("--column", text, "temperature_c=Room") for text in columns or ())
    log = read_log(file, named, temperature_unit, read)
    year = None if weather is None else load_weather(weather, read)
    if year and log.utc_offset_h not in (None, year.utc_offset_h) and not (read and read.time_zone):
        raise InputError(
            f"{year.name} lies at UTC{year.utc_offset_h:+g}, not in Belgium's time zone. "
            "Say which clock the log keeps with --time-zone."
        )
    found = log_model.identify(log, year, order, delay_steps)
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
