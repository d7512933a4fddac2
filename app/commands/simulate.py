"""`heatpump-tariff simulate`."""

from dataclasses import asdict, fields
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from . import outcomes, terminal
from .destinations import check_picture
from .flags import EnvFlags, EpisodeAgentFlags, Json, ReadFlags, WorldFlags
from .progress import counting


def simulate(
    *,
    plot: Path | None = None,
    savings: Annotated[bool | None, Parameter(negative="--no-savings")] = None,
    as_json: Json = False,
    agent: EpisodeAgentFlags | None = None,
    env: EnvFlags | None = None,
    read: ReadFlags = None,
) -> None:
    """Run one controller for one episode.

    Parameters
    ----------
    plot
        Draw the episode to this .png, .svg or .pdf file. With devices, it shows the week of the peak.
    savings
        Also run the baseline and the QP MPC, or with devices as-installed and home-rules, to show the
        savings. The default, except on a server.
    """
    from ..agents.episode import run_episode
    from ..benchmarks.task import NOISE_SEED, Task

    env = env or EnvFlags()
    if savings is None:
        savings = env.backend in (None, "twin")
    check_picture("--plot", plot)
    arguments = env.arguments(read)
    flags = (agent or EpisodeAgentFlags()).for_episode(arguments)
    task = Task(arguments, controller := flags.controller())
    with task.open() as simulator:
        house: Any = simulator.env.unwrapped
        policy = controller.build(simulator.meter)
        with counting("Simulating (the first run compiles)", house.planned_steps, "steps") as advance:
            outcome = run_episode(simulator.env, policy, seed=NOISE_SEED, on_step=advance)
        lines, trace = outcomes.describe(house), house.trace()
        comparison = outcomes.Comparison.of(task, simulator.references() if savings else {})
    if plot:
        from .plots import plot_episode

        plot_episode(
            trace, house, f"{controller.agent}: {comparison.cost_eur(outcome):.2f} EUR. {lines[0]}", plot
        )
    tuned_for = controller.tuned_for.get("episode")
    if tuned_for not in (None, lines[0]):
        lines.append(f"This controller was tuned for another episode: {tuned_for}")
    lines += _other_flags(controller.tuned_for.get("env"), env)
    details = policy.summary() if hasattr(policy, "summary") else {}

    if as_json:
        about = {"agent": controller.agent, "parameters": dict(controller.parameters), "env": env.given()}
        terminal.print_json(
            about | asdict(outcome) | comparison.savings(outcome) | details | {"notes": lines}
        )
        return
    terminal.say("\n".join(lines))
    comparison.print([(flags.agent, outcome)])
    terminal.say(
        f"Bill: {outcome.energy_cost_eur:.2f} for {outcome.energy_kwh:.0f} kWh + "
        f"{outcome.capacity_cost_eur:.2f} capacity + {outcome.fixed_cost_eur:.2f} fixed. "
        f"{outcome.steps} steps took {outcome.seconds:.2f} s."
    )
    if comparison.objective == "score_eur":
        terminal.say(
            f"Score: {outcome.flexible_eur:.2f} for the devices + {outcome.settlement_eur:.2f} for energy "
            f"put off + {outcome.penalty_eur:.2f} for broken limits."
        )
    if house.layout.devices:
        terminal.say(
            f"{outcome.cold_water_kwh:.1f} kWh of water came too cold, and the car lacked "
            f"{outcome.missing_charge_kwh:.1f} kWh at its departures."
        )
    for name, value in details.items():
        terminal.say(f"{name}: {value:.4g}")
    if outcome.failed_solves:
        terminal.say(f"{outcome.failed_solves} solves failed; a thermostat took those steps.", "red")


def _other_flags(tuned_with: object, env: EnvFlags) -> list[str]:
    """A line for each flag that differs from those which a controller file was tuned with."""
    if not isinstance(tuned_with, dict):
        return []
    lines, given = [], env.given()
    for name in (field.name for field in fields(WorldFlags)):
        if (then := tuned_with.get(name)) != given.get(name):
            flag = f"--{name.replace('_', '-')}"
            lines.append(
                f"This controller was tuned {f'without {flag}' if then is None else f'with {flag} {then}'}."
            )
    return lines
