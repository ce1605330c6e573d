"""Calls a user's function, and turns whatever goes wrong into one clear message."""

import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np

from lsis_cli.arrays import Array
from lsis_cli.errors import RunError
from lsis_cli.interrupts import raise_if_interrupted


@contextmanager
def blamed_on(name: str, file: str | None = None) -> Iterator[None]:
    """Report an exception from the body as `name`'s, with its last line in `file`."""
    try:
        yield
    except (Exception, SystemExit) as error:
        raise_if_interrupted()
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == file]
        place = f" at line {lines[-1]}" if lines else ""
        raise RunError(f"{name} raised {type(error).__name__}{place}: {error}") from error
    raise_if_interrupted()


def checked_values(
    call: Callable[[], object], paths: int, name: str, file: str | None = None
) -> Array:
    """The result of `call`, which must be one finite real number for each of `paths` paths."""
    with blamed_on(name, file):
        returned = call()
        values = np.asarray(returned)
    if values.dtype.kind not in "biuf":
        kind = values.dtype if isinstance(returned, np.ndarray) else type(returned).__name__
        raise RunError(f"{name} returned {kind}. It must return an array of real numbers.")
    if values.shape != (paths,):
        raise RunError(
            f"{name} returned the shape {values.shape}. It must return one value a path: "
            f"({paths},)."
        )
    if bad := np.count_nonzero(~np.isfinite(values)):
        raise RunError(f"{name} returned NaN or infinity on {bad:,} of {paths:,} paths.")
    return values.astype(float)
