"""The twin of a strip whose coupons are on swap rates, or compound several periods.

Such a rate is no lognormal function of lognormal forwards, so a twin of the forwards gives it no
formula. This twin regresses the log of each coupon's own rates on the normals instead.
"""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lsis_cli import costs
from lsis_cli.arrays import Array
from lsis_cli.market.strip import Strip
from lsis_cli.models.black import exercise_probabilities, option_values
from lsis_cli.models.capabilities import ClosedForms, ReverseSweep
from lsis_cli.models.rates.legs import Leg
from lsis_cli.models.rates.loglinear import loadings_of, mirrored
from lsis_cli.models.rates.paths import RatePaths
from lsis_cli.models.rates.preintegration import Preintegration
from lsis_cli.models.rates.spreads import Formula, Lognormal, spread_mean
from lsis_cli.payoffs.coupons import StripTrade
from lsis_cli.pricing.product import Product
from lsis_cli.pricing.twin.slabs import Slabs

_PATHS_AT_ONCE = 2048
"""Few enough that the temporary arrays of `Slabs` stay in the cache."""


class _Rows(NamedTuple):
    """Each is (coupons, …), but for the discounts of all boundaries."""

    long: Array
    """What the coupon is on is this less `short`."""
    short: Array
    floating: Array
    discounts: Array


class _CouponPaths(RatePaths):
    def __init__(self, strip: Strip, rows: _Rows) -> None:
        super().__init__(strip, rows.floating, rows.discounts, {})
        self.rows = rows

    def leg_rates(self, leg: Leg) -> Array:
        return self.rows.floating


@dataclass(frozen=True, eq=False, kw_only=True)
class _TwinStrip(StripTrade):
    def fixings(self, paths: RatePaths) -> Array:
        assert isinstance(paths, _CouponPaths)
        return paths.rows.long - paths.rows.short

    @property
    def has_known_laws(self) -> bool:
        return True

    @property
    def can_preintegrate(self) -> bool:
        return False


@dataclass(frozen=True, eq=False)
class CouponTwin(ReverseSweep, ClosedForms):
    """Each of its `_Rows` is `lowest` + `levels` × exp(`loadings` · Z). A known one has level 0."""

    leg: Leg
    lowest: Array
    levels: Array
    loadings: Array
    durations: Array

    order = None
    can_preintegrate = False

    @property
    def factors(self) -> int:
        return self.loadings.shape[1] // self.durations.size

    @property
    def observations(self) -> int:
        return self.levels.size

    @property
    def floors(self) -> tuple[Array, ...]:
        return self.parts(self.lowest[:, None])

    @property
    def cost(self) -> float:
        return costs.lognormals(self._moving.size, self.loadings.shape[1])

    def reduced(self) -> "CouponTwin":
        _, sizes, axes = np.linalg.svd(self.loadings, full_matrices=False)
        loadings = self.loadings @ axes[sizes >= 1e-9 * sizes[0]].T
        return replace(self, loadings=loadings, durations=np.ones(1))

    def preintegration(self, normals: Array) -> Preintegration:
        raise NotImplementedError

    def __call__(self, normals: Array) -> RatePaths:
        return self.paths_of(self.observe(normals))

    def observe(self, normals: Array) -> _Rows:
        rows, moving = np.repeat(self.lowest[:, None], normals.shape[1], axis=1), self._moving
        rows[moving] += self.levels[moving, None] * np.exp(self.loadings[moving] @ normals)
        return self.parts(rows)

    def paths_of(self, observed: _Rows) -> RatePaths:
        return _CouponPaths(self.leg.strip, observed)

    def normal_adjoints(self, normals: Array, observed: _Rows, adjoints: _Rows) -> Array:
        by_log = np.vstack(adjoints) * (np.vstack(observed) - self.lowest[:, None])
        return self.loadings.T @ by_log

    def marginals(self) -> "_CouponMarginals":
        """Weighting by a lognormal discount only shifts a rate's log, by their covariance."""
        means = self.parts(self.levels * np.exp(np.sum(self.loadings**2, axis=1) / 2))
        loadings = self.parts(self.loadings)
        by_discount = loadings.discounts[self.leg.payments.boundaries]
        rates = (
            mean * np.exp(np.sum(own * by_discount, axis=1))
            for mean, own in zip(means[:3], loadings, strict=False)
        )
        means = _Rows._make([*rates, means.discounts])
        return _CouponMarginals(self.leg.strip, self.parts(self.lowest), means, loadings)

    def parts(self, rows: Array) -> _Rows:
        return _Rows(*np.split(rows, self.leg.starts.size * np.arange(1, 4)))

    @cached_property
    def _moving(self) -> Any:
        return np.flatnonzero(self.levels)


@dataclass(frozen=True, eq=False)
class _CouponMarginals:
    """`Marginals` of what each coupon is on. `means` are those of each row less its `lowest`."""

    strip: Strip
    lowest: _Rows
    means: _Rows
    loadings: _Rows

    @property
    def mean_path(self) -> RatePaths:
        pairs = zip(self.lowest, self.means, strict=True)
        return _CouponPaths(self.strip, _Rows._make((low + mean)[:, None] for low, mean in pairs))

    def options(self, leg: Leg, strikes: Array, side: int) -> Array:
        return self._means(option_values, strikes, side)

    def digitals(self, leg: Leg, strikes: Array, side: int) -> Array:
        return self._means(exercise_probabilities, strikes, side)

    def _means(self, formula: Formula, strikes: Array, side: int) -> Array:
        longs, shorts = (map(Lognormal, self.means[row], self.loadings[row]) for row in (0, 1))
        shifted = strikes[:, 0] - (self.lowest.long - self.lowest.short)
        terms = zip(longs, shorts, shifted, strict=True)
        return np.array([[spread_mean(formula, *own, side)] for own in terms])


@dataclass(frozen=True, eq=False)
class _WithSlabs(Product):
    """A strip on its twin, whose jumps are moved. Its gradients leave that out."""

    slabs: Slabs

    def __call__(self, normals: Array) -> Array:
        return self.in_parts(self._values, normals, min(self.paths_held, _PATHS_AT_ONCE))

    def _values(self, normals: Array) -> Array:
        twin = self.simulator
        assert isinstance(twin, CouponTwin)
        paths = twin.paths_of(rows := twin.observe(normals))
        rates = self.slabs.rates(normals, rows.long, rows.short, twin.floors[0])
        return self.value(paths) + self.trade.notional * paths.value(twin.leg.paying(rates))


def needs_coupon_twin(product: Product) -> bool:
    return isinstance(product.trade, StripTrade) and not product.trade.has_known_laws


def on_coupon_twin(product: Product, centre: Array, normals: Array) -> Product | None:
    """By regression around `centre`. None if the model is too far from Gaussian there."""
    trade, simulator = product.trade, product.sweep
    assert isinstance(trade, StripTrade)
    observed = simulator.observe(draws := mirrored(centre, normals))
    paths = simulator.paths_of(observed)
    floating = paths.leg_rates(trade.leg)
    long, short = trade.swap_rates.parts(paths) if trade.swap_rates else (floating, 0 * floating)
    is_funded = trade.funding_spread is not None
    rows = np.vstack([long, short, floating * is_funded, observed.discounts])
    is_rate, is_known = np.arange(len(rows)) < 3 * len(floating), np.ptp(rows, axis=1) == 0
    lowest = np.where(is_rate, simulator.floors[0], 0)
    with np.errstate(all="ignore"):
        logs = np.where(is_known[:, None], 0, np.log(rows - lowest[:, None]))
    if not np.isfinite(logs).all():
        return None
    if (loadings := loadings_of(logs, normals)) is None or not loadings.any():
        return None
    levels = np.exp(logs.mean(axis=1) - loadings @ centre) * ~is_known
    lowest = np.where(is_known, rows[:, 0], lowest)
    twin = CouponTwin(trade.leg, lowest, levels, loadings, product.durations)
    terms = {field.name: getattr(trade, field.name) for field in fields(trade)}
    if not (trade.swap_rates and trade.coupon.band):
        return Product(product.model, _TwinStrip(**terms), twin)
    own = twin.observe(draws)
    errors = (long - short - own.long + own.short) / np.maximum(own.long - twin.floors[0], 1e-300)
    slabs = Slabs.fitted(trade, paths, draws, errors, twin.parts(loadings))
    return _WithSlabs(product.model, _TwinStrip(**terms), twin, slabs)
