"""The decorators that compile kernels, and where their machine code is cached."""

import contextlib
import functools
import hashlib
import logging
import os
import pickle
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import caching, event
from numba.core.runtime import rtsys

from lsis_cli.interrupts import raise_if_interrupted

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-adds are the only liberty taken: the other fast-math flags hide NaN and
# infinity, or reorder the sums that `exp2` relies on.
_OPTIONS = {"error_model": "numpy", "fastmath": {"contract"}}
_PACKAGE = Path(__file__).parent


def inline(function: Function) -> Function:
    """Compile a helper into each caller, where it can be vectorised."""
    return cast(Function, numba.njit(forceinline=True, **_OPTIONS)(function))


def kernel(function: Function) -> Function:
    """Compile an entry point. It releases the GIL, and is cached if any folder is writable."""
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if folder := _cache_folder():
        # numba reads this global here; restore it for the host program's own kernels.
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        try:
            dispatcher._cache = _Cache(function)
        finally:
            numba.config.CACHE_DIR = previous
    return cast(Function, dispatcher)


class _Cache(caching.FunctionCache):
    """numba's cache, made quick to read and unable to fail a run."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(
            self.cache_path, self._impl.filename_base, self._impl.locator.get_source_stamp()
        )

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba would first import its whole compiler and scipy.linalg, which doubles the time of
        # a small run. Finished code needs only the memory allocator.
        try:
            rtsys.initialize(context)
            return self._load_overload(signature, context)
        except Exception:
            raise_if_interrupted()
            return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with contextlib.suppress(Exception):  # A full disk.
            super().save_overload(signature, result)


class _CheckedFiles(caching.IndexDataCacheFile):
    """Damaged files count as missing, so the next save replaces them.

    numba would run machine code with a flipped bit, so each entry has a digest.
    """

    def save(self, key: Any, data: Any) -> None:
        code = self._dump(data)
        super().save(key, (_digest(key, code), code))

    def load(self, key: Any) -> Any:
        digest, code = super().load(key) or (None, b"")
        return pickle.loads(code) if digest == _digest(key, code) else None

    def _load_index(self) -> Any:
        try:
            return dict(super()._load_index())
        except Exception:
            return {}


def _digest(key: Any, code: bytes) -> bytes:
    return hashlib.sha256(repr(key).encode() + code).digest()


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
