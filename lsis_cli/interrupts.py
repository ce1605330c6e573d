"""Ctrl-C, remembered, because much of the code that it lands in hides it.

A kernel turns it into a SystemError, an extension's import into an ImportError, and a callback
from LLVM or a user's bare `except` drops it.
"""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from types import FrameType

_pressed = False


def raise_if_interrupted() -> None:
    """Call this before treating an exception as a failure, and between pieces of long work."""
    if _pressed and threading.current_thread() is threading.main_thread():
        raise KeyboardInterrupt from None


@contextmanager
def interruptible() -> Iterator[None]:
    """After Ctrl-C the body ends in `KeyboardInterrupt`, whatever else it raised or returned."""
    global _pressed
    handler, report, was_pressed = signal.getsignal(signal.SIGINT), sys.unraisablehook, _pressed
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        yield
        return

    def remember(number: int, frame: FrameType | None) -> None:
        global _pressed
        try:
            handler(number, frame)  # A host program's own handler may choose not to interrupt.
        except KeyboardInterrupt:
            _pressed = True
            raise

    try:
        signal.signal(signal.SIGINT, remember)
        sys.unraisablehook = lambda dropped: None if _pressed else report(dropped)
        yield
    finally:
        signal.signal(signal.SIGINT, handler)
        sys.unraisablehook = report
        is_pressed, _pressed = _pressed, was_pressed
        if is_pressed:
            raise KeyboardInterrupt from None
