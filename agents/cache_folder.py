"""Keeps Numba from trying to write its cache into an install that is read-only.

Numba tests a folder with `tempfile`, which on Windows tries two billion names before it gives up.
"""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numba
from numba.misc.appdirs import AppDirs


@contextmanager
def writable_cache(source: Path) -> Iterator[None]:
    """Give Numba a cache folder that it can write to, while a function in `source` is decorated.

    This tries Numba's own folders in Numba's order. Like Numba, it raises `RuntimeError` if none of
    them can be written to.
    """
    config: Any = numba.config
    chosen, beside = config.CACHE_DIR, source.with_name("__pycache__")
    users = AppDirs(appname="numba", appauthor=False).user_cache_dir
    folders = filter(None, (chosen, beside, users))
    folder = next((each for each in folders if _can_write_in(Path(each))), None)
    if folder is None:
        raise RuntimeError("There is no folder that Numba may write to.")
    config.CACHE_DIR = "" if folder is beside else folder
    try:
        yield
    finally:
        config.CACHE_DIR = chosen


def _can_write_in(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        (trial := folder / f"trial-{secrets.token_hex(8)}").touch()
        trial.unlink()
    except OSError:
        return False
    return True
