"""A status line on a terminal, for work that takes a while."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator

_INTERVAL = 0.5


@contextlib.contextmanager
def stage(name: str) -> Iterator[None]:
    """Shows the name and the seconds so far while the block runs, and then clears them."""
    start, done = time.monotonic(), threading.Event()

    def show() -> None:
        line = ""
        while not done.wait(_INTERVAL):
            line = f"{name}... {time.monotonic() - start:.0f} s"
            print(f"\r{line}", end="", file=sys.stderr, flush=True)
        print(f"\r{' ' * len(line)}\r" if line else "", end="", file=sys.stderr, flush=True)

    thread = threading.Thread(target=show, daemon=True)
    if sys.stderr.isatty():
        thread.start()
    try:
        yield
    finally:
        done.set()
        if thread.ident is not None:
            thread.join()
