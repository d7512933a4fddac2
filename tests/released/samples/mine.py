"""A user's own tuner and controller. The stored results hold this file's hash, so it must not change."""

from heatpump_tariff.envs import split_observation
from heatpump_tariff.tuners import Tuner


class Mine(Tuner):
    def ask(self):
        rng = self.generator()
        if self.best is None:
            return self.from_unit(rng.random(len(self.box)))
        return self.from_unit(rng.normal(self.to_unit(self.best.parameters), 0.15))


class Thermostat:
    box = {"set_point_c": (18.0, 23.0)}  # noqa: RUF012

    def __init__(self, set_point_c=20.0, speed=1.0):
        self.set_point_c, self.speed = set_point_c, speed

    def reset(self):
        pass

    def act(self, observation):
        return self.speed if split_observation(observation).temperature_c < self.set_point_c else 0.0
