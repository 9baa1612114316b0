"""Shows a command's progress on the terminal."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_SECONDS_BETWEEN_LINES = 10


@contextmanager
def showing_progress(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function to call with the share done. It draws a bar, or prints lines to a log."""
    if sys.stderr.isatty():
        from rich.console import Console
        from rich.progress import Progress

        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(label, total=1)
            yield lambda share: bar.update(task, completed=share)
        return
    last = None

    def log(share: float) -> None:
        nonlocal last
        last = last or time.monotonic()  # from the first step, so that compiling does not count
        if time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
            last = time.monotonic()
            print(f"{label}: {share:.0%}", file=sys.stderr, flush=True)

    yield log
