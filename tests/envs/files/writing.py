"""Files for the readers' tests, and a way to look at what was read."""

from pathlib import Path

import numpy as np
import pandas as pd
from heatpump_tariff.envs.core.calendar import MONTH_START_DAYS, STEPS_PER_DAY

SAMPLES = Path(__file__).parent / "samples"
FLUVIUS_HEADER = (SAMPLES / "fluvius_older.csv").read_text(encoding="utf-8-sig").splitlines()[0]


def step(month, day, hour=0.0):
    return (MONTH_START_DAYS[month - 1] + day - 1) * STEPS_PER_DAY + round(4 * hour)


def covered(year):
    return year[~np.isnan(year)]


def write(folder, lines, name="file.csv"):
    path = folder / name
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    return path


def belgian_times(start, end, every="15min"):
    """Real clock times, so 92 quarters on the spring day and 100 on the autumn day."""
    return pd.date_range(start, end, freq=every, tz="Europe/Brussels", inclusive="left")


def clock_texts(times):
    return np.datetime_as_string(times.tz_localize(None).to_numpy(), unit="m")


def plain_lines(times, values, header="time,load_kw"):
    return [header, *(f"{time},{value}" for time, value in zip(clock_texts(times), values, strict=True))]


def fluvius_lines(times, volumes_kwh):
    """Sorted by clock time, which interleaves the autumn hour as Fluvius does."""
    starts, ends = clock_texts(times), clock_texts(times + pd.Timedelta(minutes=15))
    lines = [FLUVIUS_HEADER]
    for row in np.argsort(starts, kind="stable"):
        when = ";".join(f"{t[8:10]}-{t[5:7]}-{t[:4]};{t[11:]}:00" for t in (starts[row], ends[row]))
        for register, volume in (("Afname Nacht", volumes_kwh[row]), ("Injectie Nacht", 0)):
            number = f"{volume:.3f}".replace(".", ",")
            lines.append(
                f'{when};="541400000000000001";1SAG1;Digitale meter;{register};{number};kWh;Uitgelezen'
            )
    return lines
