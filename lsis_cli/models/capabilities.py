"""What a model or its simulator may do besides making paths.

It has a capability by inheriting from that class. A feature that merely gains by one tests for it
with `isinstance`, and a feature that cannot do without one calls `require`.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Any, Literal, NamedTuple, Protocol, TypeVar, cast

from lsis_cli.arrays import Array, Indices
from lsis_cli.errors import InputError
from lsis_cli.models.model import Paths, Simulator
from lsis_cli.models.rates.barriers import Barriers
from lsis_cli.models.rates.paths import RatePaths, Snapshot
from lsis_cli.models.rates.preintegration import Preintegration

Capability = TypeVar("Capability")


def require(
    owner: object, capability: Callable[..., Capability], feature: str, *key: str
) -> Capability:
    """`owner`, a model or a simulator, if it can serve a `feature` such as "Greeks need"."""
    kind: Any = capability
    if not isinstance(owner, kind):
        raise InputError(f"{feature} {kind.wording}, which this model does not have.", *key)
    return cast(Capability, owner)


class ClosedForms(ABC):
    """Of a simulator."""

    @abstractmethod
    def marginals(self) -> Any:
        """The exact law of each thing observed: `Marginals` for rates, or a `LognormalSpot`."""


class CompoundedRates:
    """Of a model of rates. Where periods are `compounded`, its rates move until they end."""

    wording = "rates that move until their periods end"


class Spreads:
    """Of a model of rates. It discounts by the strip's `spreads` as well as by its own rates."""

    wording = "discounting apart from the rates themselves"


class Substeps(ABC):
    """Of a simulator that may take several steps a period before it is refined."""

    @property
    @abstractmethod
    def steps_per_period(self) -> int: ...


class BlackVolatilities(ABC):
    """Of a simulator of rates, for `lsis check` and `lsis plot`."""

    @abstractmethod
    def black_volatilities(self) -> Array:
        """Of each rate, over the time for which it is simulated: (rates,). NaN if it is not."""


class ReverseSweep(ABC):
    """Of a simulator. It gives `auto` exact gradients, in place of finite differences.

    An adjoint is the derivative of a path's value in one of that path's numbers.
    """

    @property
    @abstractmethod
    def floors(self) -> tuple[Any, ...]:
        """What the numbers in each array of `observe` stay above."""

    @abstractmethod
    def observe(self, normals: Array, /) -> Any:
        """A named tuple of arrays, whose last axis is the paths: all that `paths_of` reads."""

    @abstractmethod
    def paths_of(self, observed: Any, /) -> Paths: ...

    @abstractmethod
    def normal_adjoints(self, normals: Array, observed: Any, adjoints: Any, /) -> Array:
        """From the `adjoints` of what is `observed`, to those of the normals."""


class InputSweep(ReverseSweep):
    """Of a simulator whose model has `Risk`."""

    @abstractmethod
    def input_adjoints(
        self, normals: Array, observed: Any, adjoints: Any, runs: int, by_step: bool, /
    ) -> Array:
        """The adjoints of the model's inputs, summed over equal `runs` of paths: (runs, …)."""


class MovedQuote(NamedTuple):
    """The model, made again with one quote moved by `size` of its unit."""

    input: str
    bucket: str
    size: float
    model: Any


class Ladders(NamedTuple):
    """Each is (runs, buckets)."""

    delta: Array
    vega: Array
    quotes: Array


class RiskInputs(Protocol):
    """What Greeks move, and how `input_adjoints` turn into them."""

    @property
    def buckets(self) -> list[tuple[str, float]]:
        """The label and the time of each delta and vega."""

    @property
    def by_step(self) -> bool:
        """Whether `ladders` needs the adjoints of each time step's volatilities."""

    @property
    def delta_unit(self) -> Literal["bp", "spot"]: ...

    def ladders(self, adjoints: Array) -> Ladders:
        """From `input_adjoints`, at the model's own time step or at any refinement of it."""

    def gamma_step(self, deltas: Array, deviations: float) -> float:
        """A parallel shift of so many standard deviations of what carries the buckets' `deltas`."""

    def shifted(self, shift: float, refinement: int = 1) -> tuple[Simulator, Array]:
        """Under a parallel shift, with the weights that sum its adjoints to a total delta."""


class Risk(ABC):
    """Of a model."""

    wording = "a reverse sweep to the model's inputs"

    @abstractmethod
    def risk_inputs(self, observation: Any, quotes: Sequence[MovedQuote] = ()) -> RiskInputs: ...


class ReducedFactors(ABC):
    """Of a model of rates that may keep fewer factors than its correlation has."""

    horizon: float
    """The last payment date that the correlation was reduced over."""

    @abstractmethod
    def is_reduced(self, observation: Any) -> bool:
        """Whether it does, and the observation has several rates, on which that would show."""

    @abstractmethod
    def volatility_ratios(
        self, simulator: Any, exposures: Sequence[Array], factors: int | None = None
    ) -> Array:
        """Each exposure's volatility with so many `factors`, or its own, over that with them all.

        An exposure weighs each observed curve, and then the fixings: (curves + 1, rates, paths).
        """


class Coupler(Protocol):
    """Between a simulator and one with half its step. Normals are (steps × factors, paths)."""

    def axis(self, normals: Array, gradients: Array) -> Array | None:
        """The direction that matters most to a payoff with these `gradients`, if any does."""

    def halves(self, normals: Array, halves: Array, axis: Array | None) -> Array:
        """Other standard normals in place of the evenly split `halves`, whose paths stray less.

        Without an `axis`, no step's normals depend on later ones.
        """

    def moves(self, axis: Array) -> Callable[[Array, list[Array]], tuple[Array, Array]]:
        """For control variates, from the coarse normals and their mirrored halves.

        It gives the standard normal U that moves the rates along `axis`, and some rows with a mean
        of zero, independent of U, that say how the halves change the variance of that move.
        """


class Coupling(ABC):
    """Of a simulator whose paths may stray, when its step is halved by an even Brownian split."""

    @abstractmethod
    def coupler(self, finer: Any) -> Coupler | None:
        """None unless they stray as the root of the step, which is far more than its bias."""


class VariancePath(NamedTuple):
    """A stochastic variance z from one stop to the next. Each has a figure for each path."""

    start: Array
    mean: Array
    """Over that time. It is independent of the rates' normals."""
    innovation: Array
    root_innovation: Array
    """What z, and √z, gain beyond what could be foreseen. Each has a mean of zero."""


class Stepping(ReverseSweep):
    """Of a simulator of rates, for early exercise. Its stops are those of its observation."""

    wording = "the whole curve at every time step"

    @abstractmethod
    def walk(self, normals: Array, keeps_curves: bool) -> Iterator[Snapshot]:
        """The paths at each stop in turn. A snapshot's arrays are overwritten by the next one's.

        With `keeps_curves`, a curve that was observed at an earlier stop stays as it was then.
        """

    @abstractmethod
    def log_means(self, weights: Array, curve: Array) -> Array:
        """Each row of `weights` averages the forwards; this is about Gaussian: (rows, paths)."""

    @abstractmethod
    def shock_directions(self, stop: int, weights: Array) -> Array:
        """Orthonormal directions of the normals up to the next stop, that span those in which they
        move these means, the first mean's first: (directions, normals)."""

    @abstractmethod
    def variance_paths(self, normals: Array) -> Sequence[VariancePath]:
        """From each stop but the last. There are none if the variance is constant."""

    @abstractmethod
    def snapshots(self, observed: Any) -> Iterator[Snapshot]:
        """What `walk` gives, without `keeps_curves`, at each time that a curve was observed."""

    @abstractmethod
    def frozen_at(self, observed: Any, curves: Indices) -> RatePaths:
        """Each path as if the forwards of one of its observed `curves` came true."""


class Survival(Stepping):
    """Of a simulator of rates, for one-step survival."""

    @abstractmethod
    def can_survive(self, barriers: Barriers) -> bool: ...

    @abstractmethod
    def surviving(self, normals: Array, barriers: Barriers) -> tuple[RatePaths, Array]:
        """Paths on which each watched rate is drawn on condition that it stays inside `barriers`.

        With them comes the product of those chances up to each coupon: (coupons, paths).
        """


class GaussianTwin(Simulator, Protocol):
    """A simulator whose logs are linear in its normals, and which has `ClosedForms`. Or it is
    `ConditionallyGaussian`."""

    @property
    def cost(self) -> float:
        """About how many nanoseconds a path takes, without its normals."""

    @property
    def can_preintegrate(self) -> bool: ...

    def reduced(self) -> "GaussianTwin":
        """The same law, from normals in which it is easier to integrate."""

    def preintegration(self, normals: Array) -> Preintegration: ...


class ConditionallyGaussian(ABC):
    """Of a twin that is Gaussian only given a stochastic variance, which its last factor drives."""

    @abstractmethod
    def marginals_given(self, normals: Array) -> Any:
        """`Marginals` with one law for each path of that factor's `normals`, (steps, paths)."""


class Twinning(ABC):
    """Of a simulator, for `control: twin`."""

    wording = "a Gaussian approximation of the rates"

    @property
    @abstractmethod
    def cost(self) -> float:
        """About how many nanoseconds a path takes, with its Sobol normals."""

    @abstractmethod
    def twin(self, centre: Array, normals: Array) -> GaussianTwin | None:
        """Fitted on paths at `centre` ± `normals`. None if they are too far from Gaussian."""


class SinglePrecision(ABC):
    """Of a simulator."""

    @abstractmethod
    def in_single(self) -> Any:
        """The same simulator, for plain paths only. It takes normals of either precision."""
