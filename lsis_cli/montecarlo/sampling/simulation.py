"""The main run: a frozen density and fresh numbers, block by block."""

import functools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.montecarlo.density import Density
from lsis_cli.montecarlo.integrand import Integrand, evaluate, paths_at_once
from lsis_cli.montecarlo.sampling.blocks import Block
from lsis_cli.montecarlo.sampling.samplers import Sampler
from lsis_cli.montecarlo.statistics.moments import Moments, SamplingError
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.montecarlo.workers import Workers

TAIL_SIZE = 1000
"""How many of the largest values are kept, to judge the tail by."""

Progress = Callable[[float], None]
"""Is told the fraction of a job that is done."""

Sums = Callable[[Array, Array, int], Array]
"""From draws, their weights, and how many equal runs they form, to each run's weighted sums."""

Kept = TypeVar("Kept")


class Summary(NamedTuple):
    """All that is kept of a block."""

    moments: Moments
    largest: Array
    paying_paths: int
    total_size: float


@dataclass(frozen=True, eq=False)
class Simulation:
    """Everything that a block's numbers depend on."""

    integrand: Integrand
    density: Density
    sampler: Sampler
    stream: Stream

    def weighted_values(self, block: Block) -> Array:
        """G·W on each path of the block."""
        draws, log_weights = self.sampler.draw(self.density, self.stream, block)
        values = evaluate(self.integrand, draws)
        return values * np.exp(log_weights) if log_weights.any() else values

    def summarise(self, block: Block) -> Summary:
        values = self.weighted_values(block)
        sizes = np.abs(values[values != 0])
        return Summary(_moments(values[None, :], block), _largest(sizes), sizes.size, sizes.sum())

    def summarise_outputs(self, block: Block) -> Moments:
        return _moments(self.weighted_values(block), block)

    def summed(self, sums: Sums, block: Block) -> Array:
        draws, log_weights = self.sampler.draw(self.density, self.stream, block)
        with np.errstate(all="ignore"):
            return sums(draws, np.exp(log_weights), len(block.groups))


class Tally:
    """What is known of a run so far."""

    def __init__(self, sampler: Sampler, groups: int) -> None:
        self._sampler = sampler
        self._groups = groups
        self._moments = Moments.empty(groups)
        self.largest = np.empty(0)
        self.paths = self.paying_paths = 0
        self._total_size = 0.0
        self.convergence: list[tuple[int, float]] = []
        """The paths and the standard error, each time that the paths had doubled."""

    def add(self, block: Block, summary: Summary) -> None:
        self._moments.merge(summary.moments, block.groups)
        self.largest = _largest(np.concatenate([self.largest, summary.largest]))
        self.paths += block.observations * self._sampler.paths_per_observation
        self.paying_paths += summary.paying_paths
        self._total_size += summary.total_size
        size, is_swept = block.start + block.run, block.groups.stop == self._groups
        if is_swept and size.bit_count() == 1 and size >= self._sampler.balanced_run:
            self.convergence.append((self.paths, self.error().stderr))

    @property
    def mean_size(self) -> float:
        """The estimate of E|G|."""
        return self._total_size / self.paths

    def mean(self) -> float:
        return self._moments.mean()

    def error(self) -> SamplingError:
        return self._sampler.error(self._moments)

    def random_stderr(self) -> float:
        """What the standard error would be if each group's draws were independent."""
        return self._moments.error().stderr


def sample(
    simulation: Simulation, paths: int, workers: Workers, progress: Progress | None = None
) -> Tally:
    tally = Tally(simulation.sampler, simulation.sampler.layout(paths).groups)
    for block, summary in _sweep(simulation, simulation.summarise, 1, paths, workers, progress):
        tally.add(block, summary)
    return tally


def sample_outputs(
    simulation: Simulation,
    outputs: int,
    paths: int,
    workers: Workers,
    progress: Progress | None = None,
) -> list[Moments]:
    """The moments of each row of an integrand whose values are (outputs, paths)."""
    moments = Moments.empty(simulation.sampler.layout(paths).groups * outputs)
    summarise = simulation.summarise_outputs
    for block, part in _sweep(simulation, summarise, outputs, paths, workers, progress):
        moments.merge(part, range(block.groups.start * outputs, block.groups.stop * outputs))
    return [Moments(moments.table[row::outputs], moments.exponent) for row in range(outputs)]


def sample_sums(
    simulation: Simulation, sums: Sums, paths: int, workers: Workers, progress: Progress | None
) -> Array:
    """Each group's totals of `sums`."""
    groups, totals = simulation.sampler.layout(paths).groups, None
    summed = functools.partial(simulation.summed, sums)
    for block, part in _sweep(simulation, summed, 1, paths, workers, progress):
        totals = np.zeros((groups, *part.shape[1:])) if totals is None else totals
        totals[block.groups.start : block.groups.stop] += part
    assert totals is not None
    return totals


def _sweep(
    simulation: Simulation,
    summarise: Callable[[Block], Kept],
    outputs: int,
    paths: int,
    workers: Workers,
    progress: Progress | None,
) -> Iterator[tuple[Block, Kept]]:
    """Each block of a run, in order, with what `summarise` keeps of it."""
    layout, each = simulation.sampler.layout(paths), simulation.sampler.paths_per_observation
    capacity, done = paths_at_once(simulation.integrand, outputs) // each, 0
    summaries = workers.map(summarise, layout.blocks(capacity))
    for block, summary in zip(layout.blocks(capacity), summaries, strict=True):
        yield block, summary
        done += block.observations * each
        if progress:
            progress(min(done / paths, 1))


def _moments(values: Array, block: Block) -> Moments:
    """Of (outputs, paths): a row for each output of the first group, then of the next."""
    by_group = values.reshape(len(values), -1, len(block.groups), block.run).transpose(1, 2, 0, 3)
    first, *mirrored = by_group
    observations = (first + mirrored[0]) / 2 if mirrored else first
    return Moments.of(observations.reshape(-1, block.run))


def _largest(sizes: Array) -> Array:
    return np.partition(sizes, -TAIL_SIZE)[-TAIL_SIZE:].copy() if sizes.size > TAIL_SIZE else sizes
