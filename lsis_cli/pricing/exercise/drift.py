"""Importance sampling whose weight stops when the trade does.

A part of the value that is known by stop s needs only the weight W_s of the steps before it. The
drift μ minimises Σ_s E[part_s² W_s], where log W_s = -Σ_{steps before s} μ · (Z - μ / 2).
"""

from dataclasses import dataclass, replace

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.montecarlo.engine import Estimator, fit_plainly
from lsis_cli.montecarlo.fitting.least_squares import levenberg_marquardt
from lsis_cli.montecarlo.fitting.rounds import Fit
from lsis_cli.montecarlo.method import Auto, Method
from lsis_cli.montecarlo.mixture import GaussianMixture
from lsis_cli.montecarlo.pilot import Pilot, best_of
from lsis_cli.montecarlo.plan import Choices, Plan, sampler_for
from lsis_cli.montecarlo.problem import Problem
from lsis_cli.montecarlo.sampling.constructions import BrownianBridge
from lsis_cli.montecarlo.sampling.samplers import Sobol
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.pricing.exercise.product import Exercisable
from lsis_cli.pricing.exercise.training import few_knots
from lsis_cli.pricing.product import OfProduct

_STRENGTHS = np.array([0, 0.5, 1, 1.5])
"""The shares of the policy's own drift that the presimulation is drawn with."""
_MOST_DERIVATIVES = 4_000_000
"""Of the fit's residuals, held at once: 32 MB."""
_TRIAL_PATHS = 4096
"""As many as one round of the default presimulation."""
_FAR_OUT = 1.7
"""The length of the policy's drift beyond which under 5% of plain paths are exercised."""


@dataclass(frozen=True, eq=False)
class Stopped(OfProduct):
    """Σ_s part_s W_s / W: the engine then weights it by the whole path's W."""

    product: Exercisable
    drift: Array
    controlled: bool

    def __call__(self, normals: Array) -> Array:
        return self.product.trade.notional * self.product.in_parts(self._value, normals)

    def in_single(self) -> "Stopped":
        return replace(self, product=self.product.in_single())

    def _value(self, normals: Array) -> Array:
        parts = self.product.follow(normals, self.controlled).parts
        logs = _log_weights(self.product, self.drift, normals)
        return np.sum(parts * np.exp(_by_stop(self.product, logs) - logs[-1]), axis=0)


def both_sides(product: Exercisable) -> Plan:
    """For what needs whole paths: half of them plain, and half drawn to where exercise pays."""
    bridge = Sobol(BrownianBridge(product.durations, product.factors), Auto().scrambles)
    if not product.policy.drift.any():
        return Plan.unweighted(product.policy.drift.size, bridge)
    return Plan(
        Fit(GaussianMixture.of(np.full(2, 0.5), np.outer([0, 1], product.policy.drift))), bridge
    )


def _log_weights(product: Exercisable, drift: Array, normals: Array) -> Array:
    """Up to each of the simulator's stops."""
    drifts = drift.reshape(-1, 1, product.states.rows)
    steps = (
        np.sum(drifts**2, axis=2) / 2
        - (drifts @ normals.reshape(len(drifts), -1, normals.shape[1]))[:, 0]
    )
    return np.vstack([np.zeros(normals.shape[1]), np.cumsum(steps, axis=0)])


def _by_stop(product: Exercisable, rows: Array) -> Array:
    return rows[: product.states.stops]


def fit_exercise(
    product: Exercisable,
    problem: Problem,
    method: Method | Auto,
    workers: Workers,
    start: Array | None,
) -> Estimator:
    if isinstance(method, Auto):
        return _auto(product, problem, method, workers)
    if (method.density, method.fit) != ("shift", "least-squares"):
        return fit_plainly(replace(problem, has_one_region=True), method, workers, start)
    paths = problem.paths.presimulation * method.rounds
    fit = _fitted(product, problem, problem.knots, paths, controlled=False)
    problem = replace(problem, integrand=Stopped(product, fit.density.mean, controlled=False))
    return Estimator(
        problem, Plan(fit, *sampler_for(problem, method, fit.density, workers), method)
    )


def _auto(product: Exercisable, problem: Problem, method: Auto, workers: Workers) -> Estimator:
    """The martingale control, Sobol points on a bridge, and a drift that is fitted to what remains.

    Far out of the money, with few steps, a drift and a rotation may do better. A pilot decides.
    """

    def candidate(controlled: bool) -> Estimator:
        paths = _TRIAL_PATHS // 4 if product.policy.is_brief else _TRIAL_PATHS
        fit = _fitted(product, problem, few_knots(product), paths, controlled)
        sampling = "sobol-bridge" if controlled else "sobol"
        sobol = Method(sampling=sampling, scrambles=method.scrambles)
        sampler, choices = sampler_for(problem, sobol, fit.density, workers)
        choices = (
            Choices(rotation="bridge", control="hedge")
            if controlled
            else choices._replace(rotation="fitted")
        )
        stopped = replace(problem, integrand=Stopped(product, fit.density.mean, controlled))
        return Estimator(stopped, Plan(fit, sampler, choices), as_given=both_sides(product))

    if product.policy.distance < _FAR_OUT:
        return candidate(True)
    pilots = {
        Pilot.of(each.problem, each.plan, "pilot", 2 * _TRIAL_PATHS, workers): each
        for each in map(candidate, (True, False))
    }
    return pilots[best_of(list(pilots))]


def _fitted(
    product: Exercisable, problem: Problem, knots: int, paths: int, controlled: bool
) -> Fit[GaussianMixture]:
    basis, states, guide = problem.knot_basis(knots), product.states, product.policy.drift
    paths = min(paths, max(_MOST_DERIVATIVES // (len(basis) * states.stops), 1024))
    normals = problem.stream.child("fit").normals(guide.size, paths)
    normals += np.outer(guide, np.resize(_STRENGTHS, paths))
    parts = product.in_parts(lambda part: product.follow(part, controlled).parts, normals)
    ratios = [-_log_weights(product, strength * guide, normals) for strength in _STRENGTHS]
    drawn = _by_stop(product, np.log(_STRENGTHS.size) - np.logaddexp.reduce(ratios))
    stops, columns = np.nonzero(parts[1:])
    if not stops.size:
        return Fit(GaussianMixture.original(guide.size))
    sizes = np.log(np.abs(parts[1:][stops, columns])) + drawn[1:][stops, columns] / 2
    # By stop: the part of the basis that comes before it, on the normals and on itself.
    by_stop = basis.reshape(len(basis), -1, states.rows).swapaxes(0, 1)
    points = np.cumsum(by_stop @ normals.reshape(len(by_stop), states.rows, paths), axis=0)
    points, grams = points[stops, :, columns].T, np.cumsum(by_stop @ by_stop.swapaxes(1, 2), axis=0)

    def residuals(parameters: Array) -> tuple[Array, Array]:
        shifts = (grams @ parameters)[stops].T
        values = np.exp(sizes - sizes.max() + parameters @ (shifts / 2 - points) / 2)
        return values, values * (shifts - points) / 2

    parameters, converged = levenberg_marquardt(residuals, basis @ guide / 2, tolerance=1e-4)
    return Fit(GaussianMixture.shifted(parameters @ basis), converged)
