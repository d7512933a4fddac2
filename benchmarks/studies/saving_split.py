"""How much of the tuned MPC's saving on ddd comes from a colder house, and how much from its control.

Either controller is moved to the other's mean temperature in occupied hours. The saving that is left is the
saving at equal temperature.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from ...agents import Baseline, Outcome, run_episode
from ...envs.core.arrays import Floats
from ...envs.simulation.observation import SCALES, SEEN_TEMPERATURE
from ...leaderboard.scoring.board import SHIPPED
from .. import load_results
from ..suites import STANDARD
from ..task import NOISE_SEED
from .tables import markdown_table, publish, study_parser

MOST_SHIFT_K = 3.5


class Split(NamedTuple):
    """One month under four controllers."""

    baseline: Outcome
    tuned: Outcome
    cooled_baseline: Outcome
    warmed_tuned: Outcome


class _CooledBaseline(Baseline):
    """Reading the house as warmer than it is lowers both set points by that much."""

    def __init__(self, shift_k: float) -> None:
        super().__init__()
        self._shift_k = shift_k

    def act(self, observation: ArrayLike) -> Floats:
        shifted = np.array(observation, dtype=np.float32)
        shifted[SEEN_TEMPERATURE] += self._shift_k / SCALES[SEEN_TEMPERATURE]
        return super().act(shifted)


def split_saving(month: str, parameters: Mapping[str, float]) -> Split:
    """The month under ddd, for the Simplified MPC with these parameters."""
    with STANDARD.task(("ddd", month)).open() as simulator:

        def cooled(shift_k: float) -> Outcome:
            return run_episode(simulator.env, _CooledBaseline(shift_k), seed=NOISE_SEED)

        def warmed(shift_k: float) -> Outcome:
            bounds_c = {name: parameters[name] + shift_k for name in ("t_occupied", "t_unoccupied")}
            return simulator.run(STANDARD.controller.with_parameters({**parameters, **bounds_c}))

        baseline, tuned = cooled(0), warmed(0)
        return Split(baseline, tuned, _as_warm_as(tuned, cooled), _as_warm_as(baseline, warmed))


def _as_warm_as(other: Outcome, shifted: Callable[[float], Outcome]) -> Outcome:
    def gap_k(shift_k: float) -> float:
        return shifted(shift_k).mean_occupied_c - other.mean_occupied_c

    return shifted(brentq(gap_k, 0, MOST_SHIFT_K, xtol=0.002))


def main() -> None:
    docs = study_parser(__doc__).parse_args().write
    runs = load_results(SHIPPED / "standard" / "tuned-mpc.jsonl").runs.query("contract == 'ddd'")
    splits = list(map(split_saving, runs["month"], runs["parameters"]))
    baseline, tuned, cooled, warmed = np.sum([[one.bill_eur for one in split] for split in splits], axis=0)
    warm_c, cold_c = np.mean([[one.mean_occupied_c for one in split[:2]] for split in splits], axis=0)
    pairs_eur = {
        "As they are": (baseline, tuned),
        f"Both at {cold_c:.1f} °C": (cooled, tuned),
        f"Both at {warm_c:.1f} °C": (baseline, warmed),
    }
    rows = [
        [name, f"{before:,.0f}", f"{after:,.0f}", f"{100 * (before - after) / (baseline - tuned):.0f}"]
        for name, (before, after) in pairs_eur.items()
    ]
    header = ["", "Baseline, EUR", "Tuned MPC, EUR", "Share of the saving that is left, %"]
    publish("saving-split", markdown_table(header, rows), docs)


if __name__ == "__main__":
    main()
