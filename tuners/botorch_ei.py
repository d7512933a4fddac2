"""An adapter on BoTorch's constrained log expected improvement. Needs the `botorch` extra."""

import warnings

from .base import Tuner
from .errors import needing_extra
from .models.history import History
from .randomness import seeded_globals, stream
from .ranges import Box
from .validation import whole_number

with needing_extra("botorch", "botorch"):
    import torch
    from botorch.acquisition import analytic
    from botorch.exceptions import BotorchWarning
    from botorch.fit import fit_gpytorch_mll
    from botorch.models import SingleTaskGP
    from botorch.optim import optimize_acqf
    from gpytorch.mlls import ExactMarginalLogLikelihood

_MOST_ITERATIONS = 200  # of each gradient search, as in the tutorial


class BoTorchEI(Tuner):
    """BoTorch's `LogConstrainedExpectedImprovement` on a `SingleTaskGP` with its default kernel and priors.

    While nothing is feasible it maximises `LogProbabilityOfFeasibility`. Failed trials are ignored. The
    defaults are the counts in BoTorch's tutorial on constrained optimisation in a closed loop.

    Args:
        initial_points: Points come from a Sobol sequence until so many trials have succeeded.
        restarts: How many gradient searches maximise the acquisition.
        raw_samples: From how many points their starts are picked.
    """

    def __init__(
        self,
        box: Box,
        n_constraints: int = 0,
        seed: int = 0,
        *,
        initial_points: int = 10,
        restarts: int = 10,
        raw_samples: int = 512,
    ) -> None:
        super().__init__(box, n_constraints, seed)
        self._initial_points = whole_number("initial_points", initial_points, minimum=2)
        self._restarts = whole_number("restarts", restarts, minimum=1)
        self._raw_samples = whole_number("raw_samples", raw_samples, minimum=self._restarts)

    def ask(self) -> dict[str, float]:
        history, size = History.of(self), len(self.box)
        if len(history) < self._initial_points:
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
                num_restarts=self._restarts,
                raw_samples=self._raw_samples,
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
