"""Trains a policy, from the last stop to the first, on a stream of its own.

This is Longstaff and Schwartz's regression on hedged values (Potters, Bouchaud and Sestovic): the
hedge takes most of the noise out of what is regressed.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from lsis_cli import limits
from lsis_cli.arrays import Array
from lsis_cli.montecarlo.fitting.fit import fit_density
from lsis_cli.montecarlo.integrand import dimension_of
from lsis_cli.montecarlo.method import Method, PathCounts
from lsis_cli.montecarlo.problem import AUTO_PARAMETERS, Problem
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.pricing.exercise.policy import Policy, Stop, exercises, terms_of
from lsis_cli.pricing.exercise.regression import Regression
from lsis_cli.pricing.exercise.views import View, Viewer
from lsis_cli.pricing.product import OfProduct, Product

PATHS_AT_ONCE = 2048
_PATHS = 32_768
_KEPT_A_STOP = 16
_RARE = 0.04
_STRENGTHS = np.array([0, 0, 0.4, 0.8, 1, 1, 1.2, 1.5])
"""Each path has one of these shares of the drift, so that the policy learns at all moneyness."""


@dataclass(frozen=True, eq=False)
class _Hindsight(OfProduct):
    """What the right would be worth to one who knew the path. It needs no policy."""

    product: Product
    viewer: Viewer

    def __call__(self, normals: Array) -> Array:
        return self.product.in_parts(lambda z: self._gains(z).max(axis=0), normals, PATHS_AT_ONCE)

    def importance(self, drift: Array, stream: Stream) -> Array:
        """Each date's share of that value, made large only if exercise is rare.

        Near the money, what matters at each stop is the next decision. Far out, it is later ones.
        """
        normals = stream.normals(drift.size, PATHS_AT_ONCE)
        gains = self._gains(normals + drift[:, None])
        best, weights = gains.max(axis=0), np.exp(-drift @ (normals + drift[:, None] / 2))
        totals = np.bincount(gains.argmax(axis=0), best * weights, len(gains))[:-1]
        chance = np.mean(weights * (best > 0))
        return totals / (totals.sum() or 1) / (0.1 + (chance / _RARE) ** 2)

    @np.errstate(all="ignore")
    def _gains(self, normals: Array) -> Array:
        *_, (_, last) = self.viewer.views(normals, everywhere=False)
        assert last.rewards is not None
        return last.rewards - last.rewards[-1]


def train(product: Product, problem: Problem, workers: Workers) -> tuple[Viewer, Policy]:
    stream, viewer = problem.stream.child("policy"), Viewer(product)
    if not dimension_of(product) or viewer.stops == 1:
        return viewer, Policy((), np.zeros(dimension_of(product)))
    hindsight, paths = _Hindsight(product, viewer), PathCounts(presimulation=PATHS_AT_ONCE)
    problem = replace(problem, integrand=hindsight, stream=stream, paths=paths)
    presimulation = problem.presimulation(problem.knot_basis(few_knots(product)))
    drift = fit_density(presimulation, Method(rounds=2)).density.mean
    viewer = Viewer(product, hindsight.importance(drift, stream.child("dates")))
    affordable = limits.TRAINING_VALUES // (_KEPT_A_STOP * viewer.stops + len(viewer.exercises))
    streams = map(stream.child, range(max(min(_PATHS, affordable) // PATHS_AT_ONCE, 1)))
    batches = list(workers.map(functools.partial(_batch, viewer, drift), streams))
    with np.errstate(all="ignore"):
        return viewer, Policy(_regress(viewer, batches), drift)


def few_knots(product: Product) -> int:
    return 3 if 3 * product.factors <= AUTO_PARAMETERS else 1


def _batch(viewer: Viewer, drift: Array, stream: Stream) -> list[tuple[View, Array]]:
    """Each stop's view, and the weight of the one step that follows it."""
    drifts = np.outer(drift, np.resize(_STRENGTHS, PATHS_AT_ONCE))
    normals = stream.normals(drift.size, PATHS_AT_ONCE) + drifts
    logs = (drifts * (drifts / 2 - normals)).reshape(-1, viewer.rows, PATHS_AT_ONCE).sum(axis=1)
    with np.errstate(all="ignore"):
        return [(view, np.exp(logs[min(s, len(logs) - 1)])) for s, view in viewer.views(normals)]


def _regress(viewer: Viewer, batches: list[list[tuple[View, Array]]]) -> tuple[Stop, ...]:
    stops: list[Stop] = []
    for stop in reversed(range(viewer.stops)):
        views, step_weights = zip(*(batch.pop() for batch in batches), strict=True)
        view = View._make(None if a[0] is None else np.hstack(a) for a in zip(*views, strict=True))
        if view.rewards is not None:
            rewards = view.rewards
            values = holding = rewards[-1]
        else:
            centre, weights = float(view.rates[0].mean()), np.hstack(step_weights)
            terms, targets = terms_of(view, centre), (values - view.kept) / view.discount
            regression = Regression.fitted(view.rates[0], np.vstack(terms), targets, weights)
            stops.append(Stop(regression, centre))
            holding, hedge = stops[-1].holding(view, terms)
            # What the fit leaves is carried back at its weight, cut at 1 (Munos and others).
            values = holding + np.minimum(weights, 1) * (values - hedge - holding)
        if stop in viewer.exercises:
            reward = rewards[viewer.exercises.index(stop)]
            values = np.where(exercises(viewer, view, holding), reward, values)
    return tuple(reversed(stops))
