"""`make book-study`: whole commands on two threads, against the last release, in one run.

`make large-book-study` runs the largest book that is allowed.
"""

import compileall
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from benchmarks import book_jobs as jobs
from benchmarks.common import ROOT, publish, table
from lsis_cli import limits

LAST_RELEASE = "52c28dd"
FOLDER = ROOT / "build" / "books"


class Timing(NamedTuple):
    seconds: float
    megabytes: int
    result: Path


def unpacked(commit: str) -> Path | None:
    """A folder with that release's package and configs, where git can give them."""
    folder = ROOT / "build" / f"release-{commit}"
    folder.mkdir(parents=True, exist_ok=True)
    unpack = f"git archive {commit} lsis_cli configs | tar -x -C {folder.relative_to(ROOT)}"
    return None if subprocess.run(unpack, shell=True, cwd=ROOT, check=False).returncode else folder


def timed(package: Path, config: Path, *options: str) -> Timing:
    """`lsis price`, from the folder `package`. A missed tolerance is no reason to stop."""
    out = FOLDER / f"results of {package.name}"
    result = out / f"{config.stem}.price.json"
    result.unlink(missing_ok=True)
    command = [sys.executable, "-m", "lsis_cli", "price", str(config), *options]
    started = time.perf_counter()
    process = subprocess.Popen(
        [*command, "--workers", "2", "--out", str(out)],
        cwd=package,
        env=os.environ | {"PYTHONPATH": str(package)},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    peak = os.wait4(process.pid, 0)[2].ru_maxrss >> (20 if sys.platform == "darwin" else 10)
    seconds = time.perf_counter() - started
    if not result.exists():
        raise SystemExit(f"In {package}, this gave no result: {' '.join(command)}")
    return Timing(seconds, peak, result)


def _met(timing: Timing) -> str:
    cases = json.loads(timing.result.read_text("utf-8"))["cases"]
    return f"{sum(bool(case['tolerance_met']) for case in cases):,} of {len(cases):,}"


def _gap(timing: Timing) -> str:
    (case,) = json.loads(timing.result.read_text("utf-8"))["cases"]
    return f"{case['methods']['auto']['price']:.5f} to {case['upper_bound']['price']:.5f}"


def _swaptions(count: int) -> Path:
    return jobs.written(FOLDER / f"book_{count}.yaml", jobs.MODEL, jobs.swaptions(count), True)


def _load_kernels(package: Path) -> None:
    """So that no timing includes compiling them, or the modules."""
    compileall.compile_dir(package / "lsis_cli", quiet=1)
    rows = [*jobs.swaptions(20), jobs.BERMUDAN | {"end": "3Y"}]
    config = jobs.written(FOLDER / "warm.yaml", jobs.MODEL, rows[:4] + rows[-1:])
    timed(package, config, "--greeks", "--greeks-rtol", "0.2")
    if package == ROOT:
        timed(package, config, "--set", "model.precision=single")


def against_the_release(release: Path) -> str:
    swaptions = jobs.written(FOLDER / "swaptions.yaml", jobs.MODEL, jobs.swaptions(1000))
    bermudan = jobs.written(FOLDER / "bermudan.yaml", jobs.MODEL, [jobs.BERMUDAN])
    rows = []
    for name, config, options, rounds in (
        ("1,000 swaptions", swaptions, (), 1),
        ("a 30-year quarterly Bermudan", bermudan, (), 4),
        ("desk.yaml --greeks", Path("configs/desk.yaml"), ("--greeks",), 4),
    ):
        # They take turns, since the machine's speed drifts.
        turns = [timed(each, config, *options) for each in (ROOT, *(release, ROOT) * rounds)]
        now, then = (fmean(timing.seconds for timing in turns[first::2]) for first in (0, 1))
        outcomes = map(_gap if config == bermudan else _met, turns[-2:])
        rows.append([name, f"{then:.1f}", f"{now:.1f}", f"{then / now:.1f}", *outcomes])
    headers = ["command", "release s", "today s", "ratio"]
    return table([*headers, "release: met, or bounds", "today: met, or bounds"], rows)


def books(configs: dict[str, Path], *options: str) -> str:
    rows = []
    for name, config in configs.items():
        timing = timed(ROOT, config, *options)
        rows.append([name, f"{timing.seconds:.1f}", str(timing.megabytes), _met(timing)])
    return table(["book", "seconds", "peak MB", "tolerances met"], rows)


def main() -> None:
    FOLDER.mkdir(parents=True, exist_ok=True)
    _load_kernels(ROOT)
    if "--large" in sys.argv:
        counts = (limits.CASES // 10, limits.CASES)
        large = books({f"{count:,} swaptions": _swaptions(count) for count in counts}, "--total")
        return publish("performance.md", "large-book-study", large)
    if (release := unpacked(LAST_RELEASE)) is None:
        raise SystemExit("This study needs the project's git history.")
    _load_kernels(release)
    mixed = jobs.written(FOLDER / "mixed.yaml", jobs.desk_model(), jobs.mixed(1000), True)
    sizes = {f"{count:,} swaptions": _swaptions(count) for count in (200, 2000)}
    tables = against_the_release(release), books(sizes | {"1,000 mixed dated trades": mixed})
    return publish("performance.md", "book-study", *tables)


if __name__ == "__main__":
    main()
