"""`heatpump-tariff control`."""

import json
import sys
from pathlib import Path
from typing import Literal

from ..envs.core.errors import InputError
from . import terminal

MAX_READINGS_BYTES = 5_000_000


def control(
    controller: str,
    /,
    *,
    state: Path,
    command: Literal["speed", "offset"] | None = None,
    writes_per_day: int = 12,
    timezone: str | None = None,
    house: str | None = None,
    trust: bool = False,
) -> int:
    """Answer one quarter-hour's readings from a real house with a command.

    It reads one JSON object from standard input, with time, room_c, meter_kw, and outdoor_c and
    price_eur_per_kwh as lists of [time, value]. It prints one with status, speed, curve_offset_k, valid_until
    and why. It opens no socket and commands no device, and has not been tried on real hardware.

    Parameters
    ----------
    controller
        A file from tune --out, a built-in name, module:Class or file.py:Class.
    state
        The JSON file that keeps the controller's books and memory between calls. It is made if it is missing.
    command
        Which of the two the unit is given. By default, what the controller was tuned with.
    writes_per_day
        The most changes of the offset in any 24 hours.
    timezone
        The household's, such as Europe/Brussels. By default, the clock is that of each call's time.
    house
        A built-in house or a TOML file, for a controller that does not know its own.
    trust
        Let a controller file run the code that it names.
    """
    from ..agents.controller import load_controller
    from ..agents.live.controller import LiveController
    from ..envs.env import HeatPumpTariffEnv

    loaded = load_controller(controller, trust=trust)
    if house is not None:
        if loaded.installation is not None:
            raise InputError(f"{controller} knows its house already. Leave out --house, or tune it again.")
        loaded = loaded.for_env(HeatPumpTariffEnv(house=house, occupancy="always-home"))
    live = LiveController(loaded, state, command=command, writes_per_day=writes_per_day, timezone=timezone)
    terminal.print_json(live.decide(_readings()))
    return 0


def _readings() -> dict[str, object]:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("The readings come from standard input. Add < readings.json.")
    try:
        readings: dict[str, object] = json.loads(sys.stdin.read(MAX_READINGS_BYTES).removeprefix("\ufeff"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"The readings are not valid JSON: {error}.") from None
    return readings
