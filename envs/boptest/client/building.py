"""The house on a BOPTEST server, behind the interface that the env uses."""

import logging
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from multiprocessing.util import Finalize
from typing import NoReturn

import numpy as np

from ...buildings.interface import Episode, Start
from ...core.arrays import Floats, Floats32
from ...core.calendar import DAY_S, HOUR_S, STEP_S, STEPS_PER_YEAR, YEAR_S, look_ahead
from ...core.checks import check_number
from ...core.errors import InputError
from ...weather.year import Weather
from .address import parse_address
from .connection import Connection
from .errors import BoptestError, BoptestWarning, ExpiredError
from .identity import warn_of_other_site
from .lease import Lease
from .simulation import COMPRESSOR, FAN, OUTDOOR, POWERS, PUMP, SUN, Simulation

TIMEOUT_S = 60.0
LONG_TIMEOUT_S = 600.0  # for calls whose work grows with the episode: initialize, forecast and kpi
ZERO_C_K = 273.15
FLOOR_AREA_M2 = 192.0
ENERGY_TOLERANCE = 1e-3
# Five times the widest gap between `Weather.at` and BOPTEST's recorded temperatures, and 1 % of full sun.
WEATHER_TOLERANCES = {"outdoor_c": 0.25, "global_w_m2": 10.0}
YEAR_SEAM_S = 3 * HOUR_S  # weather readers differ in how they join December to January

_log = logging.getLogger(__name__)


class BoptestBuilding:
    """The house on a BOPTEST server. It holds one of the server's workers from construction until `close`.

    Any failure gives the worker back, and the next `start` takes a new one.

    It repeats safe requests when a connection breaks. After a lost reply to `/advance`, it reads the server's
    clock to learn whether the step ran. An advance that timed out is never sent again, as it may yet run. The
    logger `heatpump_tariff.envs.boptest` reports retries.

    Args:
        url: The server, as `http[s]://[USER:PASSWORD@ or KEY@]HOST[:PORT][/PATH]`.
        timeout_s: The longest wait in seconds for a worker, and for each reply. The default is 60 s, and
            600 s for `/initialize`, `/forecast` and `/kpi`.
    """

    def __init__(self, url: str, timeout_s: float | None = None) -> None:
        if timeout_s is not None:
            timeout_s = check_number("backend_timeout_s", timeout_s, 0.001, 7 * DAY_S)
        address = parse_address(url)
        self.url = address.url
        self._lease = Lease(Connection(address), timeout_s or TIMEOUT_S)
        self._simulation = Simulation(self._lease, timeout_s or LONG_TIMEOUT_S)
        self._process_id = os.getpid()
        self._start_s: int | None = None
        self._energy_kwh = self._trapezoid_kwh = 0.0
        # Unlike `weakref.finalize`, this runs at a multiprocessing child's end too, and not in a fork.
        Finalize(self, self._lease.release, exitpriority=0)
        with self._released_on_failure():
            self._acquire()

    def start(self, episode: Episode, forecast_steps: int) -> Start:
        """Warm the house up to the episode's first step, and fetch the weather.

        Returns the zone temperature in C, the last modulation, and the weather of the episode and of the
        `forecast_steps` quarter-hours after it.
        """
        self._check_process()
        with self._released_on_failure():
            if episode.initial_temperature_c is not None:
                raise InputError(
                    "initial_temperature_c cannot be set on BOPTEST. Leave it out, or use the twin."
                )
            if self._lease.held:
                try:
                    return self._start(episode, forecast_steps)
                except ExpiredError:  # while idle since the last episode, so nothing is lost
                    self.close()
            self._acquire()
            return self._start(episode, forecast_steps)

    def advance(self, modulation: float | None) -> tuple[float, float, float]:
        """Hold a modulation from 0 to 1 for 15 minutes. None leaves the step to BOPTEST's own controller.

        Returns the zone temperature in C at its end, and the mean kW of the compressor and of fan and pump.
        """
        self._check_started()
        if modulation is not None:
            modulation = check_number("modulation", modulation, 0, 1)
        with self._released_on_failure():
            from_s = self._simulation.time_s
            temperature_k = self._simulation.advance(modulation)
            samples = self._simulation.results(POWERS, from_s, from_s + STEP_S)
        # A sample on a boundary belongs to the step that ends there, so the first has no weight here.
        shares = np.diff(samples["time"]) / STEP_S
        auxiliary_w = samples[FAN] + samples[PUMP]
        compressor_kw = float(shares @ samples[COMPRESSOR][1:]) / 1000
        auxiliary_kw = float(shares @ auxiliary_w[1:]) / 1000
        self._energy_kwh += (compressor_kw + auxiliary_kw) * STEP_S / HOUR_S
        self._trapezoid_kwh += float(np.trapezoid(samples[COMPRESSOR] + auxiliary_w, samples["time"])) / 3.6e6
        return temperature_k - ZERO_C_K, compressor_kw, auxiliary_kw

    def finish(self) -> None:
        """End an episode, and warn unless the energy of its steps adds up to the server's own total."""
        self._check_started()
        try:
            with self._released_on_failure():
                server_kwh = self._simulation.energy_kwh_m2() * FLOOR_AREA_M2
        except BoptestError as error:  # the episode is complete, and worth more than its cross-check
            warnings.warn(f"The episode's energy was not checked. {error}", BoptestWarning, stacklevel=2)
            return
        # BOPTEST's trapezoid rule differs from our sum by half a sample at each end of the episode.
        allowed_kwh = ENERGY_TOLERANCE * self._energy_kwh + abs(self._trapezoid_kwh - self._energy_kwh) + 1e-6
        if abs(server_kwh - self._energy_kwh) > allowed_kwh:
            warnings.warn(
                f"The steps add up to {self._energy_kwh:.3f} kWh, but {self.url}/kpi reports "
                f"{server_kwh:.3f} kWh. The bill may be wrong: the server may meter other devices.",
                BoptestWarning,
                stacklevel=2,
            )

    def history(self, points: Sequence[str]) -> dict[str, Floats]:
        """Read the server's 30 s samples of `points`, such as `["reaTSup_y"]`, since the episode's start.

        Returns an array for each point, in BOPTEST's unit, and `time` in seconds after 1 January 00:00.
        """
        start_s = self._check_started()
        if isinstance(points, str) or not (
            names := [name for name in dict.fromkeys(points) if name != "time"]
        ):
            raise InputError(
                f"points must be a list of BOPTEST's names, such as ['reaTZon_y'], not {points!r}."
            )
        return self._simulation.results(names, start_s, self._simulation.time_s)

    def close(self) -> None:
        """Give the worker back. Calling this again does nothing."""
        self._start_s = None
        if os.getpid() == self._process_id:
            self._lease.release()

    def __reduce__(self) -> NoReturn:
        raise InputError(
            f"An env on {self.url} cannot be pickled or copied, as its state is on the server. "
            "Make a new env where you need one, or use the twin."
        )

    def _acquire(self) -> None:
        self._lease.acquire()
        self._simulation.check_points()

    def _start(self, episode: Episode, forecast_steps: int) -> Start:
        start_s, steps = episode.start_day * DAY_S, episode.steps + forecast_steps
        self._check_year_end(episode, start_s + (steps - 1) * STEP_S)
        temperature_k, modulation = self._simulation.initialize(start_s, episode.warmup_days * DAY_S)
        forecast = self._simulation.forecast([OUTDOOR, SUN], steps - 1)
        served = {"outdoor_c": forecast[OUTDOOR] - ZERO_C_K, "global_w_m2": forecast[SUN]}
        if episode.weather is not None:
            self._check_weather(episode.weather, forecast["time"], served)
        elif not self._lease.serves_twin:  # whose weather is its user's choice
            warn_of_other_site(self._lease.connection, self._simulation.initial_state)
        year: Floats32 = np.zeros((2, STEPS_PER_YEAR), dtype=np.float32)
        year[:, (episode.first_step + np.arange(steps)) % STEPS_PER_YEAR] = list(served.values())
        self._start_s = start_s
        self._energy_kwh = self._trapezoid_kwh = 0.0
        # With no warm-up BOPTEST already shows its controller's first move, but that was never applied.
        last_modulation = min(max(modulation, 0.0), 1.0) if episode.warmup_days else 0.0
        return Start(temperature_k - ZERO_C_K, last_modulation, look_ahead(year, forecast_steps))

    def _check_year_end(self, episode: Episode, last_forecast_s: int) -> None:
        if last_forecast_s > YEAR_S and self._lease.single and _stops_at_year_end(self._lease.version):
            raise InputError(
                "BOPTEST before v0.6.0 cannot forecast past 31 December, as this episode needs. "
                "End it earlier, or use a later version."
            )
        if last_forecast_s > 2 * YEAR_S:
            raise InputError(
                "BOPTEST cannot forecast across New Year twice, as this episode and its look-ahead need. "
                "Start it earlier, or make it shorter."
            )
        if episode.first_step + episode.steps > STEPS_PER_YEAR and not self._lease.serves_twin:
            _log.warning(
                "This episode crosses New Year. The env then repeats the first year's weekdays, while "
                "BOPTEST's house moves on by one, so its occupants' heat differs on two days of each week."
            )

    def _check_weather(self, weather: Weather, times_s: Floats, served: dict[str, Floats]) -> None:
        clear_of_seam = (times_s + YEAR_SEAM_S) % YEAR_S > 2 * YEAR_SEAM_S
        for column, tolerance in WEATHER_TOLERANCES.items():
            given = weather.at(column, times_s)
            gaps = np.abs(given - served[column]) * clear_of_seam
            worst = int(gaps.argmax())
            if gaps[worst] > tolerance:
                raise InputError(
                    f"The weather {weather.name!r} is not what {self.url} simulates: on day "
                    f"{times_s[worst] % YEAR_S // DAY_S:.0f} its {column} is {given[worst]:.1f}, "
                    f"and the server's is {served[column][worst]:.1f}. Leave out weather to use the server's."
                )

    def _check_process(self) -> None:
        if os.getpid() != self._process_id:
            raise InputError(
                f"This env on {self.url} belongs to another process. Make the env after forking."
            )

    def _check_started(self) -> int:
        self._check_process()
        if self._start_s is None:
            raise BoptestError(f"No episode is running on {self.url}. Call reset().")
        return self._start_s

    @contextmanager
    def _released_on_failure(self) -> Iterator[None]:
        """After any failure, Ctrl-C too, the test's state is unknown and a request may be under way."""
        try:
            yield
        except BaseException:
            self.close()
            raise


def _stops_at_year_end(version: str) -> bool:
    return re.match(r"0\.[0-5]\.", version) is not None
