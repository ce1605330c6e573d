"""What the rest of the program may ask of any model."""

from typing import Any, Protocol

from lsis_cli.arrays import Array
from lsis_cli.market.schedule import Schedule
from lsis_cli.models.flows import CashFlows


class Paths(Protocol):
    """A block of simulated markets, as a payoff sees them."""

    def __len__(self) -> int: ...

    def value(self, flows: CashFlows) -> Array:
        """Today's value of `flows` on each path."""


class Simulator(Protocol):
    """Normals of shape (steps × factors, paths), ordered by step, to what one payoff observes."""

    @property
    def steps(self) -> int: ...

    @property
    def factors(self) -> int: ...

    @property
    def durations(self) -> Array:
        """The length of each step, in any unit."""

    @property
    def observations(self) -> int:
        """How many numbers a path shows its payoff."""

    @property
    def order(self) -> int | None:
        """The power of the step that its bias goes with. None where it has no bias."""

    @property
    def floors(self) -> tuple[float, ...]:
        """What the numbers in each array of `observe` stay above."""

    def __call__(self, normals: Array, /) -> Paths: ...

    def observe(self, normals: Array, /) -> Any:
        """A named tuple of arrays, whose last axis is the paths: all that `paths_of` reads."""

    def paths_of(self, observed: Any, /) -> Paths: ...

    def normal_slopes(self, normals: Array, observed: Any, slopes: Any, /) -> Array:
        """From the slopes of each path's value in what is `observed`, to those in its normals."""

    def input_slopes(
        self, normals: Array, observed: Any, slopes: Any, runs: int, by_step: bool, /
    ) -> Array:
        """The same, to the slopes in the model's inputs, summed over equal `runs` of paths."""

    def marginals(self) -> Any:
        """The exact law of each thing observed, from which closed forms are made."""


class Model(Protocol):
    @property
    def schedule(self) -> Schedule | None:
        """None for a model that has no accrual periods."""

    @property
    def may_refine(self) -> bool:
        """Whether a price is to be that of a zero time step, and not of the model's own step."""

    def simulator(self, observation: Any, refinement: int = 1) -> Simulator:
        """With each of the model's own steps cut into `refinement`."""
