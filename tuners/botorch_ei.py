"""An adapter on BoTorch's constrained log expected improvement. Needs the `botorch` extra."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Annotated

import torch
from botorch.acquisition import analytic
from botorch.exceptions import BotorchWarning
from botorch.fit import fit_gpytorch_mll
from botorch.models import SingleTaskGP
from botorch.optim import optimize_acqf
from gpytorch.mlls import ExactMarginalLogLikelihood

from .built_in import Proposer
from .randomness import seeded_globals, stream
from .search import History
from .validation import Count, whole_number

_MOST_ITERATIONS = 200  # of each gradient search, as in the tutorial


@dataclass(eq=False, kw_only=True)
class BoTorchEI(Proposer):
    """BoTorch's `LogConstrainedExpectedImprovement` on a `SingleTaskGP` with its default kernel and priors.

    While nothing is feasible it maximises `LogProbabilityOfFeasibility`. Failed trials are ignored. The
    defaults are the counts in BoTorch's tutorial on constrained optimisation in a closed loop.

    Args:
        initial_points: Points come from a Sobol sequence until so many trials have succeeded.
        restarts: How many gradient searches maximise the acquisition.
        raw_samples: From how many points their starts are picked.
        middle: Try the middle of the box second.
    """

    initial_points: Annotated[int, partial(whole_number, minimum=2)] = 10
    restarts: Count = 10
    raw_samples: Count = 512

    def __post_init__(self) -> None:
        super().__post_init__()
        whole_number("raw_samples", self.raw_samples, minimum=self.restarts)

    def _propose(self) -> dict[str, float]:
        history, size = History.of(self), len(self.box)
        if len(history) < self.initial_points:
            seed = int(stream(self.seed, 0).integers(2**31))
            sobol = torch.quasirandom.SobolEngine(size, scramble=True, seed=seed)
            return self.from_unit(sobol.draw(len(self.trials) + 1)[-1])
        with seeded_globals(int(self.generator().integers(2**31))), warnings.catch_warnings():
            # BoTorch reports each fit or search that it starts again, which would flood a benchmark's output.
            warnings.simplefilter("ignore", BotorchWarning)
            warnings.simplefilter("ignore", RuntimeWarning)
            cube = torch.tensor([[0.0] * size, [1.0] * size], dtype=torch.float64)
            point, _ = optimize_acqf(
                self._acquisition(history),
                cube,
                q=1,
                num_restarts=self.restarts,
                raw_samples=self.raw_samples,
                options={"maxiter": _MOST_ITERATIONS},
            )
        return self.from_unit(point)

    def _acquisition(self, history: History) -> analytic.AnalyticAcquisitionFunction:
        outputs = torch.column_stack([torch.tensor(history.objective), torch.tensor(history.constraints.T)])
        model = SingleTaskGP(torch.tensor(history.points), outputs)
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        limits = dict.fromkeys(range(1, 1 + self.n_constraints), (None, 0.0))
        if self.best is None:
            return analytic.LogProbabilityOfFeasibility(model, limits)
        best = torch.tensor(self.best.objective, dtype=torch.float64)
        if not limits:
            return analytic.LogExpectedImprovement(model, best, maximize=False)
        return analytic.LogConstrainedExpectedImprovement(model, best, 0, limits, maximize=False)
