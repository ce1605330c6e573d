"""The main run: a frozen density and fresh numbers, block by block."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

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


class Summary(NamedTuple):
    """All that is kept of a block."""

    block: Block
    moments: Moments
    largest: Array
    paying_paths: int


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
        first, *mirrored = values.reshape(-1, len(block.groups), block.run)
        observations = (first + mirrored[0]) / 2 if mirrored else first
        sizes = np.abs(values[values != 0])
        return Summary(block, Moments.of(observations), _largest(sizes), sizes.size)


class Tally:
    """What is known of a run so far."""

    def __init__(self, sampler: Sampler, groups: int) -> None:
        self._sampler = sampler
        self._groups = groups
        self._moments = Moments.empty(groups)
        self.largest = np.empty(0)
        self.paths = self.paying_paths = 0
        self.convergence: list[tuple[int, float]] = []
        """The paths and the standard error, each time that the paths had doubled."""

    def add(self, summary: Summary) -> None:
        block = summary.block
        self._moments.merge(summary.moments, block.groups)
        self.largest = _largest(np.concatenate([self.largest, summary.largest]))
        self.paths += block.observations * self._sampler.paths_per_observation
        self.paying_paths += summary.paying_paths
        if block.groups.stop == self._groups and (block.start + block.run).bit_count() == 1:
            self.convergence.append((self.paths, self.error().stderr))

    def mean(self) -> float:
        return self._moments.mean()

    def error(self) -> SamplingError:
        moments = self._moments.between_groups() if self._sampler.replicated else self._moments
        return moments.error()


def sample(
    simulation: Simulation, paths: int, workers: Workers, progress: Progress | None = None
) -> Tally:
    sampler = simulation.sampler
    layout = sampler.layout(paths)
    blocks = layout.blocks(paths_at_once(simulation.integrand) // sampler.paths_per_observation)
    tally = Tally(sampler, layout.groups)
    for summary in workers.map(simulation.summarise, blocks):
        tally.add(summary)
        if progress:
            progress(min(tally.paths / paths, 1))
    return tally


def _largest(sizes: Array) -> Array:
    return np.partition(sizes, -TAIL_SIZE)[-TAIL_SIZE:].copy() if sizes.size > TAIL_SIZE else sizes
