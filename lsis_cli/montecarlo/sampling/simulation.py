"""The main run: a frozen density and fresh numbers, block by block.

An integrand may have several outputs, which share their paths and weights. The first steers: the
tail, the count of paying paths and the record of convergence are its own.
"""

import functools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.montecarlo.density import TrialDensity
from lsis_cli.montecarlo.integrand import Integrand, evaluate, paths_at_once
from lsis_cli.montecarlo.sampling.blocks import Block
from lsis_cli.montecarlo.sampling.samplers import Sampler
from lsis_cli.montecarlo.statistics.moments import Moments, SamplingError
from lsis_cli.montecarlo.statistics.tails import heavy_tail
from lsis_cli.montecarlo.streams import Stream
from lsis_cli.montecarlo.workers import Workers

TAIL_SIZE = 1000
"""How many of the largest values are kept: enough for the Pareto fit of 100,000 paying paths."""

Progress = Callable[[float], None]
"""Is told the fraction of a job that is done."""

Kept = TypeVar("Kept")


@dataclass(frozen=True, eq=False)
class Simulation:
    """Everything that a block's numbers depend on."""

    integrand: Integrand
    density: TrialDensity
    sampler: Sampler
    stream: Stream
    outputs: int = 1
    """With several, the integrand's values are (outputs, paths)."""

    def blocks(
        self,
        keep: Callable[[Array, Array, Block], Kept],
        paths: int,
        workers: Workers,
        progress: Progress | None = None,
        most_paths: int | None = None,
    ) -> Iterator[tuple[Block, Kept]]:
        """Each block of a run, in order, with what `keep` makes of its draws and log weights."""
        layout, each = self.sampler.layout(paths), self.sampler.paths_per_observation
        full = paths_at_once(self.integrand, self.outputs)
        capacity, done = min(full, most_paths or full) // each, 0
        kept = workers.map(functools.partial(self._draw, keep), layout.blocks(capacity))
        for block, part in zip(layout.blocks(capacity), kept, strict=True):
            yield block, part
            done += block.observations * each
            if progress:
                progress(min(done / paths, 1))

    def _draw(self, keep: Callable[[Array, Array, Block], Kept], block: Block) -> Kept:
        return keep(*self.sampler.draw(self.density, self.stream, block), block)


class Summary(NamedTuple):
    """All that a tally needs of a block."""

    moments: Moments
    """A row for each output of the first group, then for each of the next."""
    largest: Array
    paying_paths: int
    total_size: float


def weighted_values(integrand: Integrand, draws: Array, log_weights: Array) -> Array:
    """G·W: (outputs, paths)."""
    values = np.atleast_2d(evaluate(integrand, draws))
    return values * np.exp(log_weights) if log_weights.any() else values


def _summary(integrand: Integrand, draws: Array, log_weights: Array, block: Block) -> Summary:
    return _summary_of(weighted_values(integrand, draws, log_weights), block)


def _summaries(
    integrand: Integrand, draws: Array, log_weights: Array, block: Block
) -> list[Summary]:
    rows = weighted_values(integrand, draws, log_weights)
    return [_summary_of(row[None, :], block) for row in rows]


def _summary_of(values: Array, block: Block) -> Summary:
    by_group = values.reshape(len(values), -1, len(block.groups), block.run).transpose(1, 2, 0, 3)
    first, *mirrored = by_group
    observations = (first + mirrored[0]) / 2 if mirrored else first
    sizes = np.abs(values[0][values[0] != 0])
    moments = Moments.of(observations.reshape(-1, block.run))
    return Summary(moments, _largest(sizes), sizes.size, sizes.sum())


class Tally:
    """What is known so far of G·W, for each output."""

    def __init__(self, sampler: Sampler, groups: int, outputs: int) -> None:
        self._sampler, self._groups, self.outputs = sampler, groups, outputs
        self._moments = Moments.empty(groups * outputs)
        self.largest = np.empty(0)
        self.paths = self.paying_paths = 0
        self._total_size = 0.0
        self.convergence: list[tuple[int, float]] = []
        """The paths and the standard error, each time that the paths had doubled."""

    def add(self, block: Block, summary: Summary) -> None:
        rows = range(block.groups.start * self.outputs, block.groups.stop * self.outputs)
        self._moments.merge(summary.moments, rows)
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

    @property
    def group_means(self) -> Array:
        """(groups, outputs). Scrambles are independent, so the spread of the rows' sums gives the
        error of a total, with whatever its parts owe to their shared paths."""
        means = np.ldexp(self._moments.table[:, 1], self._moments.exponent)
        return means.reshape(self._groups, self.outputs)

    @property
    def scramble_errors(self) -> Array:
        """(outputs, groups): each scramble's part of the error. Its squares sum to the variance."""
        means = self.group_means.T
        return (means - means.mean(axis=1, keepdims=True)) / math.sqrt(math.perm(self._groups, 2))

    def mean(self, output: int = 0) -> float:
        return self._of(output).mean()

    def error(self, output: int = 0) -> SamplingError:
        return self._sampler.error(self._of(output))

    def heavy_tail(self) -> float | None:
        return heavy_tail(self.largest, self.paying_paths)

    def random_stderr(self) -> float:
        """What the standard error would be if each group's draws were independent."""
        return self._of(0).error().stderr

    def _of(self, output: int) -> Moments:
        return Moments(self._moments.table[output :: self.outputs], self._moments.exponent)


def sample(
    simulation: Simulation, paths: int, workers: Workers, progress: Progress | None = None
) -> Tally:
    tally = Tally(simulation.sampler, simulation.sampler.layout(paths).groups, simulation.outputs)
    summarise = functools.partial(_summary, simulation.integrand)
    for block, summary in simulation.blocks(summarise, paths, workers, progress):
        tally.add(block, summary)
    return tally


def sample_each(
    simulation: Simulation, paths: int, workers: Workers, progress: Progress | None = None
) -> list[Tally]:
    """A tally for each output, with its own tail, paying paths and record of convergence."""
    groups = simulation.sampler.layout(paths).groups
    tallies = [Tally(simulation.sampler, groups, 1) for _ in range(simulation.outputs)]
    summarise = functools.partial(_summaries, simulation.integrand)
    for block, summaries in simulation.blocks(summarise, paths, workers, progress):
        for tally, summary in zip(tallies, summaries, strict=True):
            tally.add(block, summary)
    return tallies


def _largest(sizes: Array) -> Array:
    return np.partition(sizes, -TAIL_SIZE)[-TAIL_SIZE:].copy() if sizes.size > TAIL_SIZE else sizes
