"""Fit a `House` to a log, on the same network of capacities and conductances that the env steps.

A Kalman filter follows the room, and the house predicts from the filter's states. The fit makes those
predictions good from an hour to days ahead, and holds each parameter near its typical value as far as the log
leaves it open.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np
from scipy.linalg import expm, solve_discrete_are

from ...envs.buildings.house import House
from ...envs.buildings.twin.network import assemble
from ...envs.core.arrays import Flags, Floats, Integers
from ...envs.core.calendar import HOUR_S, STEP_S, STEPS_PER_DAY
from ...envs.core.jit.compiled import kernel
from .log_weather import filled

Part = TypeVar("Part")
Factors = Mapping[str, float]
"""For each parameter, its value over the typical one. A missing one is 1."""

# How far houses differ from the typical one, as the standard deviation of the factor's logarithm. Assumed.
SPREADS = {
    "heat_loss_w_k": 1.0, "air_outdoors_w_k": 0.7, "air_walls_w_k": 0.8, "floor_ground_w_k": 0.6,
    "heat_capacity_mj_k": 0.5, "walls_mj_k": 1.5, "air_mj_k": 1.2, "air_inner_w_k": 1.2,
    "apertures_m2": 1.2, "sun_shares": 1.0, "appliances_w": 2.4, "lag_h": 0.9, "air_share": 0.5,
}  # fmt: skip
CONSTANT = "appliances_w"  # stands for every steady gain and loss, so it is always fitted
# What disturbs the house in a step, in units of the sensor's noise. Their factors are fitted too.
NOISES, NOISE_SPREAD = {"air_noise": 2.0, "mass_noise": 0.5}, 2.0  # the second moves all nodes alike
# The leads in steps, and for each how many independent errors a day of the log is taken to hold.
LEADS = {4: 4.0, 12: 3.0, 36: 2.0, 96: 4.0, 288: 1.0, 672: 1.0}
LEAST_DAY_ERROR_K = 0.25  # what sun, wind and people do beyond the model. It grows with the lead's root.
MOST_LEFT = 0.6  # a parameter is determined if the log narrows its spread to this share
MOST_STARTS, MOST_GAP_SHARE = 400, 0.25
FOLLOW_STEPS = 24
# Capacity over loss. The slowest drawn home has 280 hours. More mass than a house has would hide any error in
# the heat balance.
SLOWEST_H = 300


@dataclass(frozen=True, eq=False)
class Course:
    """A log as the house meets it. Only `room_c` has gaps; `is_known` says where the rest was logged."""

    room_c: Floats
    surroundings: Floats
    """A column for each of the network's inputs but the heat."""
    heat_w: Floats
    is_known: Flags

    def starts(self, among: Flags, lead: int) -> Integers:
        """The readings that have another `lead` steps on, with all between `among` these and mostly logged.

        The log's first day only sets the walls' warmth.
        """
        steps, has_room = np.arange(STEPS_PER_DAY, len(among) - lead), ~np.isnan(self.room_c)
        gaps, others = (np.append(0, np.cumsum(~flags)) for flags in (self.is_known, among))
        is_whole = gaps[steps + lead] - gaps[steps] <= MOST_GAP_SHARE * lead
        is_among = others[steps + lead + 1] == others[steps]
        return np.extract(is_whole & is_among & has_room[steps] & has_room[steps + lead], steps)


@kernel
def _follow(carry: Floats, sensor: Floats, gain: Floats, room_c: Floats, nodes_c: Floats) -> None:
    """Add `carry @` the row before to each row of `nodes_c`, and `gain` times the surprise in a reading."""
    for step in range(1, len(room_c)):
        surprise_k = room_c[step]
        for node in range(len(sensor)):
            node_c = nodes_c[step, node]
            for other in range(len(sensor)):
                node_c += carry[node, other] * nodes_c[step - 1, other]
            nodes_c[step, node] = node_c
            surprise_k -= sensor[node] * node_c
        if not np.isnan(surprise_k):
            for node in range(len(sensor)):
                nodes_c[step, node] += gain[node] * surprise_k


class Follower:
    """A house that gets a course's heat and weather. Its water always flows, which keeps it linear."""

    def __init__(self, house: House, course: Course, factors: Factors) -> None:
        network, self.course = assemble(house, pump_on=True), course
        nodes, surfaces = list(network.capacities_j_k), network.surface_weights
        exact = expm(STEP_S * network.rates_per_s())[: len(nodes)]
        carry, feed = exact[:, : len(nodes)].copy(), exact[:, len(nodes) :]
        is_air = np.array(nodes) == "air"
        sensor = (is_air + np.array([surfaces.get(node, 0) for node in nodes]) / sum(surfaces.values())) / 2
        self._carry, self._sensor, self._per_w = carry, sensor, feed[:, -1]
        driven = course.surroundings @ feed[:, :-1].T
        driven += np.outer(course.heat_w, factors.get("rated_kw", 1) * self._per_w)

        # It starts at rest in the first day's weather, with the heat that holds that day's temperature.
        inputs = np.column_stack([driven[:STEPS_PER_DAY].mean(axis=0), self._per_w])
        steady_c, k_per_w = np.linalg.solve(np.eye(len(nodes)) - carry, inputs).T
        gap_k = np.nanmean(course.room_c[:STEPS_PER_DAY]) - sensor @ steady_c
        alone_c = np.vstack([steady_c + k_per_w * gap_k / (sensor @ k_per_w), driven[:-1]])
        filtered_c = alone_c.copy()

        air, mass = ((size * factors.get(name, 1)) ** 2 for name, size in NOISES.items())
        spread = (
            solve_discrete_are(carry.T, sensor[:, None], np.diag(air * is_air) + mass, np.eye(1)) @ sensor
        )
        _follow(carry, sensor, spread / (1 + sensor @ spread), course.room_c, filtered_c)
        _follow(carry, sensor, np.zeros(len(nodes)), course.room_c, alone_c)
        self._alone_c, self._corrections_k = alone_c @ sensor, filtered_c - alone_c

    def predicted_c(self, starts: Integers, lead: int) -> Floats:
        """The room `lead` steps after each start. It sees no reading after the start."""
        room_c: Floats = self._alone_c[starts + lead] + self._corrections_k[starts] @ self._fading(lead)
        return room_c

    def missing_heat_w(self) -> Floats:
        """What a thermostat would add to the logged heat, to keep this house at the logged temperature."""
        steps = np.arange(len(self._alone_c))
        gaps_k = filled(self.course.room_c - self._alone_c)[np.minimum(steps + FOLLOW_STEPS, steps[-1])]
        # In each step it asks for the steady heat that would close the gap some hours on.
        k_per_w = sum(self._fading(lead) @ self._per_w for lead in range(FOLLOW_STEPS))
        left, added_w, added_k = self._fading(FOLLOW_STEPS), np.empty(len(steps)), 0 * self._per_w
        for step in steps:
            added_w[step] = (gaps_k[step] - left @ added_k) / k_per_w
            added_k = self._carry @ added_k + self._per_w * added_w[step]
        return added_w

    def _fading(self, lead: int) -> Floats:
        """What the sensor shows of 1 K at each node, so many steps later."""
        return np.asarray(self._sensor @ np.linalg.matrix_power(self._carry, lead))


def changed(part: Part, **values: Any) -> Part:
    """A fabric, an emitter or a heat pump with these values, or with the nearest that it may have."""
    for name, value in values.items():
        low, high = part.__dataclass_fields__[name].metadata["range"]  # type: ignore[attr-defined]
        is_list = isinstance(value, list)
        clipped = [min(max(float(one), low), high) for one in (value if is_list else [value])]
        values[name] = clipped if is_list else clipped[0]
    return replace(part, **values)  # type: ignore[type-var]


def scaled_house(typical: House, factors: Factors) -> House:
    """The typical house with its parameters multiplied. A share's factor multiplies its odds."""

    def times(name: str) -> float:
        return factors.get(name, 1.0)

    def share(typical_share: float, name: str) -> float:
        return typical_share * times(name) / (1 + typical_share * (times(name) - 1))

    fabric: Any = typical.fabric
    emitter: Any = typical.emitter
    loss_w_k = fabric.heat_loss_w_k * times("heat_loss_w_k")
    direct_w_k = loss_w_k * share(fabric.air_outdoors_w_k / fabric.heat_loss_w_k, "air_outdoors_w_k")
    walls_w_k = loss_w_k - direct_w_k
    # The walls' inner surface conducts more than the whole wall does, and the factor is that of the excess.
    excess_w_k = fabric.air_walls_w_k - (fabric.heat_loss_w_k - fabric.air_outdoors_w_k)
    air_walls_w_k = walls_w_k + excess_w_k * times("air_walls_w_k")
    to_air = share(fabric.sun_shares[0], "sun_shares")
    masses = {
        name: getattr(fabric, name) * times(name) for name in ("floor_mj_k", "inner_mj_k", "walls_mj_k")
    }
    mass_mj_k = (fabric.heat_capacity_mj_k - fabric.air_mj_k) * times("heat_capacity_mj_k")
    mass_mj_k /= (1 + (mass_mj_k / (SLOWEST_H * HOUR_S * loss_w_k / 1e6)) ** 8) ** (1 / 8)  # a smooth minimum
    fabric = changed(
        fabric,
        **{name: one * mass_mj_k / sum(masses.values()) for name, one in masses.items()},
        **{
            name: getattr(fabric, name) * times(name)
            for name in ("air_mj_k", "air_inner_w_k", "floor_ground_w_k")
        },
        air_floor_w_k=fabric.air_floor_w_k * times("air_inner_w_k"),
        appliances_w=fabric.appliances_w * (1 + np.log(times("appliances_w"))),  # gains add up
        air_outdoors_w_k=direct_w_k,
        air_walls_w_k=air_walls_w_k,
        walls_outdoors_w_k=1 / (1 / walls_w_k - 1 / air_walls_w_k),
        apertures_m2=[times("apertures_m2") * one for one in fabric.apertures_m2],
        sun_shares=[
            to_air,
            *(one * (1 - to_air) / (1 - fabric.sun_shares[0]) for one in fabric.sun_shares[1:]),
        ],
    )
    emitter = changed(
        emitter, lag_h=emitter.lag_h * times("lag_h"), air_share=share(emitter.air_share, "air_share")
    )
    pump = changed(typical.heat_pump, rated_kw=typical.heat_pump.rated_kw * times("rated_kw"))
    return House(typical.name, fabric, emitter, pump)


class Trust(NamedTuple):
    """How much one kind of error tells."""

    independent: float
    """How many independent errors it holds."""
    least: float
    """No house is taken to follow the model more closely than this."""


class Found(NamedTuple):
    factors: Factors
    determined: set[str]
    misfit: float
    """Twice the negative logarithm of the factors' probability, but for a constant."""


def fit_factors(
    errors_of: Callable[[Factors], list[Floats]], trust: list[Trust], spreads: Factors, start: Factors
) -> Found:
    """The most likely factors.

    `errors_of` gives several kinds of error. Each kind weighs as its count of independent errors, against its
    own size at the start.
    """
    from scipy.optimize import least_squares

    sizes, (counts, least) = np.array(list(spreads.values())), np.array(trust).T

    def factors_at(point: Floats) -> Factors:
        return dict(zip(spreads, np.exp(point * sizes).tolist(), strict=True))

    def variances(errors: list[Floats]) -> Floats:
        return np.asarray([np.mean(one**2) for one in errors] + least**2)

    def residuals(point: Floats) -> Floats:
        errors = errors_of(factors_at(point))
        return np.concatenate([point, *map(np.multiply, weights, errors)])

    first = np.clip(np.log([start.get(name, 1.0) for name in spreads]) / sizes, -4.9, 4.9)
    errors = errors_of(factors_at(first))
    weights = np.sqrt(counts / variances(errors) / [len(one) for one in errors])
    found = least_squares(residuals, first, bounds=(-5, 5), ftol=5e-4, max_nfev=15)
    factors = factors_at(found.x)
    misfit = counts @ np.log(variances(errors_of(factors))) + found.x @ found.x
    return Found(factors, _determined(list(spreads), found.x, found.jac[len(sizes) :]), float(misfit))


def _determined(names: list[str], point: Floats, slopes: Floats) -> set[str]:
    """Two parameters may each be open while their sum is not, so they are given up one at a time."""
    kept, information = list(range(len(names))), np.eye(len(names)) + slopes.T @ slopes
    while kept:
        left = np.sqrt(np.diag(np.linalg.inv(information[np.ix_(kept, kept)])))
        left[np.abs(point[kept]) > np.maximum(1, 2 * left)] = 0  # the log rules the typical value out
        left[[names[index] == CONSTANT for index in kept]] = 0
        if left.max() < MOST_LEFT:
            break
        kept.pop(int(left.argmax()))
    return {names[index] for index in kept}


def fit_house(typical: House, course: Course, among: Flags, spreads: Factors, start: Factors) -> Found:
    """`fit_factors` for the predictions that lie `among` these steps."""
    stride = max(int(among.sum()) // MOST_STARTS, 4) | 1  # odd, so that starts fall at all times of the day
    starts = {lead: found for lead in LEADS if (found := course.starts(among, lead)[::stride]).size}

    def errors_k(factors: Factors) -> list[Floats]:
        follower = Follower(scaled_house(typical, factors), course, factors)
        return [follower.predicted_c(own, lead) - course.room_c[own + lead] for lead, own in starts.items()]

    trust = [
        Trust(
            LEADS[lead] * stride * len(own) / STEPS_PER_DAY, LEAST_DAY_ERROR_K * (lead / STEPS_PER_DAY) ** 0.5
        )
        for lead, own in starts.items()
    ]
    return fit_factors(errors_k, trust, {**spreads, **dict.fromkeys(NOISES, NOISE_SPREAD)}, start)
