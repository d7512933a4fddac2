"""Write the example household load: an invented family with an electric car, November to February.

Usage: python examples/make_household_load.py [FILE]
"""

import random
import sys
from datetime import datetime, timedelta
from pathlib import Path

FIRST_DAY, DAYS = datetime(2024, 11, 1), 120
STANDBY_KW = 0.15
CHARGER_KW = 3.7


def one_day_kw(is_weekend: bool, rng: random.Random) -> list[float]:
    """The mean power in each of a day's 96 quarter-hours."""

    def between(low: float, high: float) -> float:
        return low + (high - low) * rng.random()  # only random() is the same in every Python version

    load_kw = [STANDBY_KW * between(0.8, 1.3) for _ in range(96)]

    def run(start_h: float, hours: float, power_kw: float) -> None:
        for quarter in range(round(4 * start_h), round(4 * (start_h + hours))):
            load_kw[quarter] += power_kw

    if is_weekend:
        run(8, 15, 0.2)  # lights and screens
        run(between(9, 14), 1.5, 1.1)  # laundry
        run(between(17.5, 18.5), 1, between(1.2, 2.0))  # dinner
    else:
        run(6, 1, between(0.4, 0.8))  # breakfast
        run(20, 3, 0.3)  # lights and screens
        run(20, 0.75, between(1.0, 1.8))  # dinner
    if rng.random() < (0.3 if is_weekend else 0.8):
        run(between(20, 20.5), between(1.5, 3.4), CHARGER_KW)  # the car, plugged in on coming home
    return load_kw


def main(path: Path) -> None:
    rng = random.Random(2019)
    lines = ["time,load_kw"]
    for day in (FIRST_DAY + timedelta(days=number) for number in range(DAYS)):
        for quarter, power_kw in enumerate(one_day_kw(day.weekday() >= 5, rng)):
            lines.append(f"{day + timedelta(minutes=15 * quarter):%Y-%m-%d %H:%M},{power_kw:.2f}")
    path.write_text("\n".join(lines) + "\n", encoding="utf-8", newline="\n")
    print(f"Wrote {len(lines) - 1} quarter-hours to {path}")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent / "data" / "household_load.csv")
