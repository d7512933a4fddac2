"""Three outside optimisers as tuners. Name one as `examples/own_tuners.py:Cma` wherever a tuner is asked for.

Each imports its library when it runs, so you need only the one that you use.
"""

from heatpump_tariff.tuners import Minimizer, Tuner


class Cma(Minimizer):
    def minimize(self, f, x0):
        import cma

        options = {"bounds": [0, 1], "seed": self.seed, "verbose": -9}
        cma.fmin_con2(lambda x: f(x)[0], x0, 0.25, lambda x: f(x)[1].tolist(), options=options)


class Tpe(Minimizer):
    def minimize(self, f, x0):
        import optuna

        def objective(trial):
            value, constraints = f([trial.suggest_float(name, 0, 1) for name in self.box])
            for index, constraint in enumerate(constraints):
                trial.set_constraint(str(index), constraint)
            return value

        optuna.create_study(sampler=optuna.samplers.TPESampler(seed=self.seed)).optimize(objective)


class LogEI(Tuner):
    def ask(self):
        import torch
        from botorch import acquisition, fit_gpytorch_mll, models, optim
        from gpytorch.mlls import ExactMarginalLogLikelihood

        if len(self.trials) < 5 or self.best is None:
            return self.from_unit(torch.rand(len(self.box)))
        trials = [trial for trial in self.trials if not trial.failed]
        x = torch.stack([torch.tensor(self.to_unit(trial.parameters)) for trial in trials])
        model = models.SingleTaskGP(x, x.new_tensor([[t.objective, *t.constraints] for t in trials]))
        fit_gpytorch_mll(ExactMarginalLogLikelihood(model.likelihood, model))
        limits = {1 + index: (None, 0.0) for index in range(self.n_constraints)}
        best = self.best.objective
        rule = acquisition.analytic.LogConstrainedExpectedImprovement(model, best, 0, limits, maximize=False)
        cube = x.new_tensor([[0] * len(self.box), [1] * len(self.box)])
        return self.from_unit(optim.optimize_acqf(rule, cube, q=1, num_restarts=4, raw_samples=64)[0])
