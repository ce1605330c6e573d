"""The decorators that compile kernels, and where their machine code is cached."""

import contextlib
import functools
import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import register_jitable

from lsis_cli.interrupts import raise_if_interrupted

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds are the only liberty taken: the other fast-math flags hide NaN and
# infinity, or reorder the sums that `times_exp` relies on.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
_PACKAGE = Path(__file__).parent


def inline(function: Function) -> Function:
    """Compile a helper into each caller, where it can be vectorised. Python cannot call it."""
    return cast(Function, register_jitable(forceinline=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile an entry point. It releases the GIL, and is cached if any folder is writable."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if folder := _cache_folder():
        # numba reads this global here; restore it for the host program's own kernels.
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        try:
            from lsis_cli.kernels.cache import Cache

            dispatcher._cache = Cache(function)
        except Exception:  # numba's private classes have changed. Its public cache is slower.
            raise_if_interrupted()
            with contextlib.suppress(Exception):
                dispatcher = numba.njit(nogil=True, cache=True, **_OPTIONS)(function)
        finally:
            numba.config.CACHE_DIR = previous
    return cast(Function, dispatcher)


@functools.cache
def _cache_folder() -> str:
    """The first writable cache folder, or "".

    It is named after all the kernels' source, because numba does not notice an edit to a helper
    in another file.
    """
    source = b"".join(path.read_bytes() for path in sorted(_PACKAGE.glob("*.py")))
    name = f"lsis-{hashlib.sha256(source).hexdigest()[:12]}"
    user_cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111
    for parent in (numba.config.CACHE_DIR, _PACKAGE / "__pycache__", user_cache):
        if not parent or str(parent).startswith("~"):
            continue
        folder = Path(parent, name)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return ""


class _CompileNotice(event.Listener):
    """Explains the pause, once, when a kernel is not found in the cache."""

    given = False

    def on_start(self, compilation: Any) -> None:
        if self.given or not compilation.data["dispatcher"].__module__.startswith(__package__):
            return
        self.given = True
        future = "later runs reuse them" if _cache_folder() else "set NUMBA_CACHE_DIR to keep them"
        logging.getLogger(__name__).info("Compiling the kernels for this processor; %s.", future)

    def on_end(self, compilation: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())
