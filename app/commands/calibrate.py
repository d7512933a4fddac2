"""`heatpump-tariff calibrate`."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from . import terminal
from .destinations import check_house, check_picture
from .flags import Json, ReadFlags
from .identify import LogFlags

if TYPE_CHECKING:
    from ..agents.identification.calibration import Calibration


def calibrate(
    file: Path,
    /,
    *,
    out: Path | None = None,
    plot: Path | None = None,
    emitter: Literal["radiators", "floor"] | None = None,
    design_flow_c: float | None = None,
    rated_kw: float | None = None,
    flags: LogFlags | None = None,
    as_json: Json = False,
    read: ReadFlags = None,
) -> None:
    """Fit a house to the log of a real one.

    Parameters
    ----------
    file
        A log of the room's temperature, the heating, the outdoor temperature and, if you have it, the sun.
    out
        Save the house in this TOML file, for --house.
    plot
        Draw the log beside the predictions for held-out days, in this .png, .svg or .pdf file.
    emitter
        What heats the rooms. Without it, the delay with which they warm decides.
    design_flow_c
        The water's temperature at -8 C outdoors, by your heating curve.
    rated_kw
        The heat pump's heat at full speed, 7 C air and 35 C water, by its data sheet.
    """
    from ..agents.identification import calibration

    check_house("--out", out, calibration.is_as_saved)
    check_picture("--plot", plot)
    log, weather = (flags or LogFlags()).read(file, read)
    found = calibration.calibrate(
        log, weather, emitter=emitter, design_flow_c=design_flow_c, rated_kw=rated_kw
    )
    if out:
        found.save(out)
    if plot:
        from .plots import plot_calibration

        plot_calibration(found, plot)
    if as_json:
        figures = {name: value for name, value in vars(found).items() if name not in ("house", "held_out")}
        terminal.print_json({"heat_loss_w_k": found.heat_loss_w_k, **figures, "file": out and str(out)})
        return
    _print(found)
    if out:
        terminal.say(f"Saved. To use it: heatpump-tariff simulate --house {shlex.quote(str(out))}")
    else:
        terminal.say("To keep the house, add --out FILE.")


def _print(found: "Calibration") -> None:
    terminal.say(
        f"Fitted to {found.days:.1f} days, and checked on each quarter of them without fitting to it."
    )
    rows = [["the room after 24 hours", f"{found.rmse_24h_k:.2f} K", f"{found.persistence_24h_k:.2f} K"]]
    for name, error in ("heat", found.week_heat_error), ("electricity", found.week_power_error):
        if error is not None:
            rows.append([f"a week's {name}", f"{100 * error:.0f} %", ""])
    terminal.print_table(["RMS error on held-out days", "House", "A constant\ntemperature"], rows)
    if found.energy_refusal:
        terminal.say(f"Do not use this house's kWh or bills: {found.energy_refusal}", "bold")
    else:
        house = found.house
        terminal.say(f"It loses {found.heat_loss_w_k:.0f} W/K, or {house.design_heat_kw:.1f} kW at -8 C.")
    if found.undetermined:
        terminal.say(f"Typical values, which the log cannot determine: {', '.join(found.undetermined)}.")
    for note in found.notes:
        terminal.say(note)
