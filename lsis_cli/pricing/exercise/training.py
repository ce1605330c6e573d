"""Trains a policy, from the last stop to the first, on a stream of its own.

This is Longstaff and Schwartz's regression with a martingale control (Potters, Bouchaud and
Sestovic), which takes most of the noise out of what is regressed.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lsis_cli import limits
from lsis_cli.arrays import Array, power_of_two_below
from lsis_cli.montecarlo.fitting.rounds import fit_density
from lsis_cli.montecarlo.integrand import Integrand, dimension_of
from lsis_cli.montecarlo.method import Method, PathCounts
from lsis_cli.montecarlo.problem import AUTO_PARAMETERS, Problem
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.montecarlo.workers import Workers
from lsis_cli.pricing.exercise.policy import Policy, Stop, chances_among, exercises, terms_of
from lsis_cli.pricing.exercise.regression import Regression
from lsis_cli.pricing.exercise.states import State, States
from lsis_cli.pricing.product import OfProduct, Product

_BATCH = 2048
"""A curve of 120 rates on so many paths stays in a 2 MB cache."""
_ROUGH_PATHS = 1024
"""For a drift near the money, which only spreads the training paths: half a batch."""
_PATHS = 32_768
"""About 80 for each coefficient of a stop's regression."""
_PATHS_TIMES_RTOL = 8.192
"""What a policy loses by its regression's noise falls as 1 / paths. This gives the default
tolerance a quarter of the paths."""
NEAR_THE_MONEY = 1.3
"""The length of the drift up to which a tenth of plain paths or more are exercised. Further out,
few of the training paths are near the boundary, and all are needed."""
_KEPT_A_STOP = 16
"""The numbers in a path's `State`, and its weight."""
_RARE = 0.04
"""The chance of exercise under which later dates count for more than the next one."""
_USUAL, _USUAL_PATHS = 0.75, 256
"""Where one date is taken on this share of so many paths, few plain ones lie near its boundary."""
_NEAR_THE_BOUNDARY = 1 / 16
"""Of the training paths: about half of those between two of the regression's knots."""
_STRENGTHS = np.array([0, 0, 0.4, 0.8, 1, 1, 1.2, 1.5])
"""Each path has one of these shares of the drift, so that the policy learns at all moneyness."""


@dataclass(frozen=True, eq=False)
class _Hindsight(OfProduct):
    """What the right would be worth to one who knew the path. It needs no policy."""

    product: Product
    states: States

    def __call__(self, normals: Array) -> Array:
        return self.product.in_parts(lambda z: self._gains(z).max(axis=0), normals, _BATCH)

    def importance(self, drift: Array, stream: Stream, paths: int) -> Array:
        """Each date's share of that value, made large only if exercise is rare.

        Near the money, what matters at each stop is the next decision. Far out, it is later ones.
        """
        normals = stream.normals(drift.size, paths)
        gains = self._gains(normals + drift[:, None])
        best, weights = gains.max(axis=0), np.exp(-drift @ (normals + drift[:, None] / 2))
        totals = np.bincount(gains.argmax(axis=0), best * weights, len(gains))[:-1]
        chance = np.mean(weights * (best > 0))
        return totals / (totals.sum() or 1) / (0.1 + (chance / _RARE) ** 2)

    @np.errstate(all="ignore")
    def _gains(self, normals: Array) -> Array:
        *_, (_, last) = self.states(normals, everywhere=False)
        assert last.rewards is not None
        return last.rewards - last.rewards[-1]


@dataclass(frozen=True, eq=False)
class _Waits(OfProduct):
    """1 on the paths on which a policy does not take the exercise `date`, and else 0."""

    product: Product
    states: States
    policy: Policy
    date: int

    def __call__(self, normals: Array) -> Array:
        return self.product.in_parts(self._waits, normals, _BATCH)

    def _waits(self, normals: Array) -> Array:
        return 1.0 * (self.policy.follow(self.states, normals, False).choices != self.date)


def train(
    product: Product, problem: Problem, workers: Workers, rtol: float | None = None
) -> tuple[States, Policy]:
    """For a price to `rtol`, or else in full."""
    stream, states = problem.stream.child("policy"), States(product)
    if not dimension_of(product) or states.stops == 1:
        return states, Policy((), np.zeros(dimension_of(product)))

    def drift_to(integrand: Integrand, knots: int, is_rough: bool = False) -> Array:
        rounds, paths = (1, _ROUGH_PATHS) if is_rough else (2, _BATCH)
        counts = PathCounts(presimulation=paths)
        own = replace(problem, integrand=integrand, stream=stream, paths=counts)
        presimulation = own.presimulation(own.knot_basis(knots))
        return fit_density(presimulation, Method(rounds=rounds)).density.mean

    def trained(policy: Policy) -> Policy:
        count = max(min(wanted, _affordable(states)) // _BATCH, 1)
        batches = workers.map(
            functools.partial(_batch, states, policy), map(stream.child, range(count))
        )
        return replace(policy, stops=_regress(states, list(batches), workers))

    drift = drift_to(hindsight := _Hindsight(product, states), few_knots(product), bool(rtol))
    if rtol and np.linalg.norm(drift) >= NEAR_THE_MONEY:
        rtol, drift = None, drift_to(hindsight, few_knots(product))
    importance = hindsight.importance(
        drift, stream.child("dates"), _ROUGH_PATHS if rtol else _BATCH
    )
    states = States(product, importance)
    wanted = min(max(round(_PATHS_TIMES_RTOL / rtol), _PATHS // 4), _PATHS) if rtol else _PATHS
    policy = trained(Policy((), drift, is_brief=wanted <= _PATHS // 4))
    if rtol or (date := _usual_date(states, policy, stream.child("usual"))) is None:
        return states, policy
    knots = min(product.steps, max(AUTO_PARAMETERS // product.factors, 1))
    waiting = drift_to(_Waits(product, states, policy, date), knots)
    # Later steps decide nothing here, and their weights would bias the regressions.
    waiting = np.where(np.arange(waiting.size) < states.rows * states.right.dates[date], waiting, 0)
    return states, trained(replace(policy, waiting=waiting))


@np.errstate(all="ignore")
def _usual_date(states: States, policy: Policy, stream: Stream) -> int | None:
    """The exercise date after today that is taken on most paths by far, if there is one."""
    choices = policy.follow(states, stream.normals(policy.drift.size, _USUAL_PATHS), False).choices
    counts = np.bincount(choices, minlength=len(states.right.dates) + 1)[:-1]
    date = int(counts.argmax())
    return date if counts[date] > _USUAL * _USUAL_PATHS and states.right.dates[date] else None


def retrain(markets: Sequence[States], policy: Policy, stream: Stream, workers: Workers) -> Policy:
    """A policy that is right on each of some `markets`, whose paths it is trained on together."""
    today = policy.exercises_today(markets[0])
    policy = replace(policy, today=today if 0 in markets[0].right.dates else None)
    if not policy.stops or policy.today:
        return policy
    paths = min(_BATCH, power_of_two_below(max(_affordable(markets[0]) // len(markets), 64)))
    batch = functools.partial(_market_batch, policy, stream, paths)
    batches = list(workers.map(batch, enumerate(markets)))
    return replace(policy, stops=_regress(markets[0], batches, workers))


def _affordable(states: States) -> int:
    """How many paths' states may be kept."""
    kept = (_KEPT_A_STOP + states.jump_terms) * states.stops + len(states.right.dates)
    return limits.TRAINING_VALUES // kept


def _market_batch(
    policy: Policy, stream: Stream, paths: int, market: tuple[int, States]
) -> list[tuple[State, Array]]:
    return _batch(market[1], policy, stream.child(market[0]), paths)


def few_knots(product: Product) -> int:
    return 3 if 3 * product.factors <= AUTO_PARAMETERS else 1


def _batch(
    states: States, policy: Policy, stream: Stream, paths: int = _BATCH
) -> list[tuple[State, Array]]:
    """Each stop's state, and the weight of the one step that follows it."""
    drifts = np.outer(policy.drift, np.resize(_STRENGTHS, paths))
    if policy.waiting is not None:
        drifts[:, paths // 4 :] = np.outer(
            policy.waiting, np.resize(_STRENGTHS, paths - paths // 4)
        )
    normals = stream.normals(len(drifts), paths) + drifts
    logs = (drifts * (drifts / 2 - normals)).reshape(-1, states.rows, paths).sum(axis=1)
    with np.errstate(all="ignore"):
        return [(state, np.exp(logs[min(s, len(logs) - 1)])) for s, state in states(normals)]


def _joined(parts: Sequence[tuple[State, Array]]) -> tuple[State, Array]:
    """One stop of every batch."""
    states, weights = zip(*parts, strict=True)
    fields = (None if a[0] is None else np.hstack(a) for a in zip(*states, strict=True))
    return State._make(fields), np.hstack(weights)


def _fitted(
    state: State, weights: Array, values: Array, workers: Workers
) -> tuple[Stop, list[Array]]:
    """The regression of the next stop's `values`, and its continuation value and martingale."""
    centre = float(state.rates[0].mean())
    terms, targets = terms_of(state, centre), (values - state.accrued) / state.discount
    # Paths that are knocked out have nothing to teach, and would draw knots to them.
    own = state.alive > 0 if state.alive is not None and state.alive.any() else slice(None)
    rows, chances = np.ascontiguousarray(np.vstack(terms)[:, own]), chances_among(state, terms)
    regression = Regression.fitted(
        state.rates[0, own], rows, targets[own], weights[own], chances, workers
    )
    return (stop := Stop(regression, centre)), stop.continuation(state, terms)


@np.errstate(all="ignore")
def _regress(
    states: States, batches: list[list[tuple[State, Array]]], workers: Workers
) -> tuple[Stop, ...]:
    backwards = ([batch.pop() for batch in batches] for _ in range(states.stops))
    last, dates, stops = _joined(next(backwards))[0], states.right.dates, list[Stop]()
    assert last.rewards is not None
    rewards, values = last.rewards, last.rewards[-1]
    if states.stops - 1 in dates:
        values = np.where(exercises(last, values), rewards[-2], values)
    for stop, parts in zip(reversed(range(states.stops - 1)), backwards, strict=True):
        state, weights = _joined(parts)
        fitted, (continuation, martingale) = _fitted(state, weights, values, workers)
        residuals = values - martingale - continuation
        # What the fit leaves is carried back at its weight, cut at 1 (Munos and others).
        values = continuation + np.minimum(weights, 1) * residuals
        if stop in dates:
            fitted = _refined(fitted, state, continuation, residuals, weights)
            is_taken = fitted.exercises(state, continuation)
            values = np.where(is_taken, rewards[dates.index(stop)], values)
        stops.append(fitted)
    return tuple(reversed(stops))


def _refined(
    stop: Stop, state: State, continuation: Array, residuals: Array, weights: Array
) -> Stop:
    """With the mean residual of the paths nearest to the boundary, where alone the fit matters."""
    margins = np.abs(state.exercise_value - continuation) / state.discount
    is_open = (continuation > state.least_continuation) & np.isfinite(margins + residuals)
    if is_open.sum() <= (count := int(_NEAR_THE_BOUNDARY * margins.size)):
        return stop
    near = np.argpartition(np.where(is_open, margins, np.inf), count)[:count]
    misses, shares = (residuals / state.discount)[near], weights[near] / weights[near].sum()
    offset = float(shares @ misses)
    error = float(np.linalg.norm(shares * (misses - offset)))
    return stop._replace(offset=offset, offset_error=error)
