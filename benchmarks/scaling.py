"""lsis against itself: what methods, workers, paths and rates cost."""

import compileall
import functools
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import least_squares

from benchmarks.common import CONFIGS, HAS_AVX512, ROOT, table
from benchmarks.work import (
    CONFIG,
    PRODUCTS,
    in_turns,
    parts_of,
    problem_for,
    rate_steps,
    seconds_of,
    with_paths,
)
from lsis_cli.arrays import Array
from lsis_cli.experiments.executors import start_workers
from lsis_cli.kernels.compiler import kernel
from lsis_cli.kernels.simd import WIDTH, broadcast, store
from lsis_cli.montecarlo.engine import CRUDE, estimate_with
from lsis_cli.montecarlo.families.gaussian import Shift
from lsis_cli.montecarlo.fitting.least_squares import levenberg_marquardt, residuals_on
from lsis_cli.montecarlo.integrand import dimension_of, paths_at_once
from lsis_cli.montecarlo.method import Auto, Method
from lsis_cli.montecarlo.mixture import GaussianMixture
from lsis_cli.montecarlo.problem import Problem
from lsis_cli.montecarlo.workers import Workers

_METHODS = {
    "crude": CRUDE,
    "LSIS+": Method(sampling="stratified"),
    "sobol": Method(sampling="sobol"),
}


def _main_seconds(problem: Problem, method: Method | Auto, workers: Workers) -> float:
    estimate = estimate_with(problem, method, workers)
    return estimate.seconds / estimate.paths


def path_costs() -> str:
    rows = []
    for name, case in PRODUCTS.items():
        measure = functools.partial(_main_seconds, problem_for(case, 2**18), workers=Workers())
        costs = in_turns({key: functools.partial(measure, m) for key, m in _METHODS.items()}, 5)
        rows.append([name, *(f"{costs[key] / costs['crude']:.2f}" for key in ("LSIS+", "sobol"))])
    return table(["product", "LSIS+ / crude", "sobol / crude"], rows)


def two_workers() -> str:
    """Beside a loop of bare arithmetic, which shows what the machine's second core is worth."""
    rows = []
    with start_workers(2) as pair:
        for name, case in PRODUCTS.items():
            problem = problem_for(case, 2**19)
            measures: dict[str, Callable[[Workers], float]] = {
                "bare arithmetic": _arithmetic_seconds
            }
            for label, method in _METHODS.items():
                one, two = (estimate_with(problem, method, pool) for pool in (Workers(), pair))
                if (one.price, one.stderr) != (two.price, two.stderr):
                    raise SystemExit(f"One worker and two differ on the {name}.")
                measures[label] = functools.partial(_main_seconds, problem, method)
            turns = {
                (label, pool.count): functools.partial(measure, pool)
                for label, measure in measures.items()
                for pool in (Workers(), pair)
            }
            costs = in_turns(turns, 3)
            rows.append([name, *(f"{costs[key, 1] / costs[key, 2]:.2f}" for key in measures)])
    return table(["product", *measures], rows)


def _arithmetic_seconds(workers: Workers) -> float:
    chains = workers.map(lambda _: _multiply_adds(20_000_000, 0.5), range(8))
    return seconds_of(lambda: list(chains))


def time_by_rates() -> str:
    """A caplet on the last of ever more quarterly rates."""
    volatility = {"type": "abcd", "a": 0.02, "b": 0.05, "c": 0.5, "d": 0.1, "factors": 3}
    model = {"forwards": 0.03, "volatility": volatility | {"correlation": {"decay": 0.1}}}
    measures: dict[tuple[int, str], Callable[[], float]] = {}
    for rates in (20, 50, 100, 200):
        problem = problem_for({"type": "caplet", "fixing": rates / 4, "strike": 0.03}, 2, **model)
        problem = with_paths(problem, 2e8 / rate_steps(parts_of(problem)[1]))
        measures[rates, "kernel"] = functools.partial(_kernel_cost, problem)
        measures[rates, "path"] = functools.partial(_path_cost, problem)
    costs = in_turns(measures, 7)
    rows = [
        [str(rates), *(f"{costs[rates, part] * 1e9:.2f}" for part in ("kernel", "path"))]
        for rates in (20, 50, 100, 200)
    ]
    return table(["rates", "ns a rate-step, kernel", "with normals and payoff"], rows)


def _kernel_cost(problem: Problem) -> float:
    product, simulator = parts_of(problem)
    normals = problem.stream.normals(dimension_of(product), paths_at_once(product))
    return seconds_of(lambda: simulator(normals)) / normals.shape[1] / rate_steps(simulator)


def _path_cost(problem: Problem) -> float:
    return _main_seconds(problem, CRUDE, Workers()) / rate_steps(parts_of(problem)[1])


def _lsis(*arguments: object, launcher: Sequence[str] = ()) -> str:
    with tempfile.TemporaryDirectory() as out:
        command = [*launcher, sys.executable, "-m", "lsis_cli", *map(str, arguments), "--out", out]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout


def peak_memory() -> str:
    # A child's peak includes its parent's, so a small process has to launch it.
    script = (
        "import resource, subprocess, sys; subprocess.check_output(sys.argv[1:]);"
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    _lsis("run", CONFIG, "--set", "paths.main=1000")  # Compiling takes memory of its own.
    configs = [
        (CONFIG, "--set", f"cases={list(PRODUCTS.values())}"),
        (CONFIGS / "heston.yaml", "--allow-code"),
    ]
    rows = []
    for paths in (2**18, 10 * 2**18):
        options = ["--set", f"paths.main={paths}", "--workers", 2]
        peaks = (
            int(_lsis("run", *config, *options, launcher=[sys.executable, "-c", script]))
            for config in configs
        )
        shift = 20 if sys.platform == "darwin" else 10
        rows.append([f"{paths:,}", *(str(peak >> shift) for peak in peaks)])
    return table(["paths", "peak MB", "peak MB, Python model"], rows)


def start_up() -> str:
    def python(*arguments: str) -> None:
        subprocess.run([sys.executable, *arguments], check=True, stdout=subprocess.DEVNULL)

    # As pip does for the other packages, and Python does unless told to write no bytecode.
    compileall.compile_dir(ROOT / "lsis_cli", quiet=1)
    small = ["--set", "paths.main=2000", "--set", "cases=[{fixing: 1, strike: 0.05}]"]
    commands: dict[str, Callable[[], object]] = {
        "import numba, scipy": functools.partial(python, "-c", "import numba, scipy"),
        "import numba, scipy.optimize, scipy.stats": functools.partial(
            python, "-c", "import numba, scipy.optimize, scipy.stats"
        ),
        "lsis --help": functools.partial(python, "-m", "lsis_cli", "--help"),
        "a small run": functools.partial(_lsis, "run", CONFIGS / "caplets.yaml", *small),
    }
    seconds = in_turns({name: functools.partial(seconds_of, run) for name, run in commands.items()})
    run = seconds["a small run"]
    rows = [[name, f"{value:.2f}", f"{run / value:.2f}"] for name, value in seconds.items()]
    return table(["command", "seconds", "a small run / this"], rows)


def fit_against_scipy() -> str:
    problem = problem_for(PRODUCTS["cap 5y"], 2)
    draws = problem.presimulation(problem.knot_basis(5)).draw(GaussianMixture.original(15))
    guess = Shift().guess(draws.points, draws.shares)
    residuals = residuals_on(Shift(), "variance", draws, guess)
    solvers = {
        "ours": lambda: levenberg_marquardt(residuals, guess.mean),
        "SciPy's lm": lambda: least_squares(
            lambda drift: residuals(drift)[0],
            guess.mean,
            lambda drift: residuals(drift)[1].T,
            method="lm",
            ftol=1e-5,
            x_scale=1.0,
            max_nfev=200,
        ),
    }
    seconds = in_turns({name: functools.partial(seconds_of, run) for name, run in solvers.items()})
    return table(["solver", "ms"], [[name, f"{s * 1e3:.1f}"] for name, s in seconds.items()])


@kernel
def _multiply_adds(count: int, factor: float) -> Array:
    """As many independent chains as the registers hold, with nothing to load or store."""
    a, b, c, d, e = broadcast(1.0), broadcast(2.0), broadcast(3.0), broadcast(4.0), broadcast(5.0)
    for _ in range(count):
        a, b, c = a * factor + factor, b * factor + factor, c * factor + factor
        if HAS_AVX512:
            d, e = d * factor + factor, e * factor + factor
    total = np.empty(WIDTH)
    store(total, 0, a + b + c + d + e)
    return total


def arithmetic_limit() -> str:
    """The kernel against the time that its multiplications alone would take at peak."""
    rows, count = [], 2_000_000
    for scheme, precision in (("euler", "double"), ("predictor-corrector", "single")):
        problem = problem_for(PRODUCTS["swaption 5y into 10y"], 2, scheme=scheme)
        simulator, is_single = parts_of(problem)[1], precision == "single"
        simulator = simulator.in_single() if is_single else simulator
        normals = problem.stream.normals(180, 2048)
        work: dict[str, Callable[[], object]] = {
            "peak": functools.partial(_multiply_adds, count, 0.5),
            "kernel": functools.partial(simulator, normals),
        }
        seconds = in_turns({k: functools.partial(seconds_of, run) for k, run in work.items()}, 51)
        each = seconds["peak"] / (count * (5 if HAS_AVX512 else 3) * WIDTH) / (1 + is_single)
        step = seconds["kernel"] / 2048 / rate_steps(simulator)
        # Two for each factor, those of exp's polynomial, two for the rate and one for its range.
        # A prediction has the factors' again, and five for its share.
        drift, polynomial = 2 * simulator.factors, 5 if is_single else 7
        limit = (drift + polynomial + 3 + simulator.corrected * (drift + 5)) * each
        figures = [f"{2e-9 / each:.0f}", f"{limit * 1e9:.2f}", f"{step * 1e9:.2f}"]
        rows.append([scheme, precision, *figures, f"{limit / step:.0%}"])
    headers = ["peak GFlop/s", "limit, ns a rate-step", "kernel, ns", "share of the limit"]
    return table(["scheme", "precision", *headers], rows, 2)
