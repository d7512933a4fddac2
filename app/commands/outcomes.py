"""Episodes and tuning runs as lines, table rows and JSON."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

from .terminal import print_table

if TYPE_CHECKING:
    from ..agents.episode import Outcome
    from ..benchmarks.task import Task
    from ..benchmarks.tuning import Run
    from ..envs.env import HeatPumpTariffEnv
    from ..envs.settings import Settings

COST_NAMES = {"bill_eur": "bill", "score_eur": "score"}
_COMFORT_HEADINGS = ("|PMV|\nmax", "Mean\n°C", "Peak\nkW", "Starts\na day")


@dataclass(frozen=True)
class Comparison:
    """What a command shows an outcome by, and beside."""

    objective: str
    references: Mapping[str, "Outcome | None"]
    """By their agents' names. Those that were not run are None."""
    task: "Task"

    @classmethod
    def of(cls, task: "Task", outcomes: Mapping[str, "Outcome"]) -> "Comparison":
        references = {one.agent: outcomes.get(one.agent) for one in task.reference_controllers}
        return cls(task.usual_objective, references, task)

    @property
    def known(self) -> dict[str, "Outcome"]:
        return {name: outcome for name, outcome in self.references.items() if outcome}

    def cost_eur(self, outcome: "Outcome") -> float:
        return float(getattr(outcome, self.objective))

    def savings(self, outcome: "Outcome") -> dict[str, float | None]:
        from ..benchmarks.task import saving

        return {
            f"saving_vs_{name.replace('-', '_')}": saving(self.cost_eur(outcome), self.cost_eur(one))
            if one
            else None
            for name, one in self.references.items()
        }

    def print(self, rows: Sequence[tuple[str, "Outcome"]]) -> None:
        """Each cost beside the comfort that it buys, followed by the reference controllers."""
        shown = [*rows, *(pair for pair in self.known.items() if pair[0] not in dict(rows))]
        versus = [f"Saves vs\n{name.replace('qp-mpc', 'QP MPC')}" for name in self.references]
        headings = [
            "",
            f"{COST_NAMES[self.objective].title()}\nEUR",
            *versus,
            self._pmv(shown[0][1])[0],
            *_COMFORT_HEADINGS,
        ]
        print_table(headings, (self._row(name, outcome) for name, outcome in shown))

    def _pmv(self, outcome: "Outcome") -> tuple[str, float]:
        """A heading and the figure that the first comfort limit judges."""
        limit, is_weekly = next(iter(self.task.limits), None), self.task.settings.has_weekly_comfort
        if not limit or limit.share == 1 or (limit.share == 0.8 and not is_weekly):
            return "|PMV|\n80 %", outcome.pmv_p80
        words = "\nworst\nweek" * is_weekly
        if self.task.years:
            words += "\nwith\nmargin" if self.task.margin_spreads else "\nworst\nyear" * (not is_weekly)
        return f"|PMV|\n{100 * limit.share:g} %{words}", outcome.constraints[0] + limit.pmv

    def _row(self, name: str, outcome: "Outcome") -> list[str]:
        return [
            name if outcome.feasible else f"{name} (breaks the limits)",
            f"{self.cost_eur(outcome):.2f}",
            *("-" if share is None else f"{100 * share:.1f} %" for share in self.savings(outcome).values()),
            f"{self._pmv(outcome)[1]:.3f}",
            f"{outcome.pmv_max:.2f}",
            f"{outcome.mean_occupied_c:.1f}",
            f"{outcome.peak_kw:.2f}",
            f"{outcome.starts_per_day:.1f}",
        ]


def describe(env: "HeatPumpTariffEnv") -> list[str]:
    """The episode in a line, the home and the limits, and any notes on the contract's rates."""
    from ..envs.boptest import redact
    from ..envs.core.calendar import day_name, month_of_day

    episode, settings = env.episode, env.settings
    first, last = episode.start_day, episode.start_day + episode.days - 1
    place = [] if settings.backend == "twin" else [f"on {redact(settings.backend)}"]
    if episode.weather or not place:
        place.append(f"weather {episode.weather.name if episode.weather else 'brussels'}")
    return [
        f"Contract {episode.contract.name}, {day_name(first)} to {day_name(last)}, {', '.join(place)}, "
        f"meter {settings.meter}",
        *describe_world(settings),
        *episode.contract.notes(map(month_of_day, range(first, last + 1))),
    ]


def describe_world(settings: "Settings") -> list[str]:
    """The home, if there is one, and the limits."""
    from ..envs.homes.description import describe_devices, describe_home
    from ..envs.household.comfort import checked_limits, limits_text

    lines = [] if settings.home is None and not settings.draws_homes else [*describe_home(settings)]
    when = ", over any seven days in a row" * settings.has_weekly_comfort
    lines.append(f"Comfort limits: {limits_text(checked_limits(settings.comfort_limits))}{when}")
    if settings.max_starts_per_day is not None and len(lines) == 1:  # a home's description says it
        lines.append(f"The compressor may start {settings.max_starts_per_day:g} times a day on average.")
    return lines + describe_devices(settings)


def parameters_text(parameters: Mapping[str, float]) -> str:
    """With every digit: a tuned answer lies on the limits, and a rounded one often breaks them."""
    return " ".join(f"{name}={value}" for name, value in parameters.items())


def run_json(run: "Run", comparison: Comparison) -> dict[str, Any]:
    best = run.answer
    outcome = best and best.outcome
    return {
        "tuner": run.tuner,
        "seed": run.seed,
        "feasible": bool(outcome and outcome.feasible),
        "best_bill_eur": outcome and outcome.bill_eur,
        "best_parameters": best and best.parameters,
        "best": outcome and asdict(outcome) | comparison.savings(outcome),
        "closest_parameters": run.closest.parameters if run.closest and not best else None,
        "tuner_seconds": run.tuner_seconds,
        "verdict": run.verdict,
        "done": run.done,
        "error": run.error,
        "trials": [
            {"parameters": trial.parameters}
            | ({} if trial.training_year is None else {"training_year": trial.training_year})
            | (
                asdict(trial.outcome)
                if trial.outcome
                else {"bill_eur": None, "feasible": False, "error": trial.error}
            )
            for trial in run.evaluations
        ],
    }


def run_notes(run: "Run") -> list[str]:
    """All that went wrong in a run."""
    errors = [trial.error for trial in run.evaluations if trial.error]
    failed_solves = sum(trial.outcome.failed_solves for trial in run.evaluations if trial.outcome)
    kept = "last answer" if run.recommendations else "best"
    notes = [
        run.error and f"lost the run with {run.error}",
        run.verdict and f"stopped after {len(run.evaluations)} evaluations: {run.verdict}",
        run.done and f"finished after {len(run.evaluations)} evaluations, and keeps its {kept}",
        run.checked and run.checked.error and f"recommends a setting that fails with {run.checked.error}",
        errors and f"had {len(errors)} failed evaluations, the first with {errors[0]}",
        failed_solves and f"had {failed_solves} failed solves; a thermostat took those steps",
    ]
    return [f"{run.tuner}, seed {run.seed}, {note}" for note in notes if note]
