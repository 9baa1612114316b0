"""Writes output folders, so that either all of their files are written or none is."""

import json
import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from .errors import InputError

Writer = Callable[[Path], object]

_WINDOWS_SHARING_VIOLATION = 32


def text_writer(text: str) -> Writer:
    """A writer of UTF-8, whatever the machine's own encoding."""
    return lambda path: path.write_text(text, encoding="utf-8")


def json_writer(content: Mapping[str, object]) -> Writer:
    """A writer of JSON that people can read."""
    return text_writer(json.dumps(content, indent=1, ensure_ascii=False, default=str) + "\n")


def _exists(path: Path) -> bool:
    # `Path.exists` raises an error for a name that is too long, or in a folder that is closed.
    return os.path.exists(path)  # noqa: PTH110


def unused(folder: Path) -> Path:
    """This path, or the first with a number added that does not exist."""
    numbered = (folder.with_name(f"{folder.name}-{number}") for number in count(2))
    return next(path for path in numbered if not _exists(path)) if _exists(folder) else folder


def check_folder(folder: Path, names: Iterable[str], force: bool) -> None:
    """Refuse now, before any work is done, a folder that these files could not go into."""
    names, whole = list(names), Path(os.path.realpath(folder))
    existing = next(filter(_exists, (whole, *whole.parents)), None)
    if existing is None:
        raise InputError(f'The drive of "{folder}" was not found. Choose another with --out.')
    if not existing.is_dir():
        shown = folder if existing == whole else existing
        raise InputError(f'"{shown}" is a file, and --out needs a folder. Choose another.')
    try:
        # The only sure test is to try. On Windows, `os.access` says yes to every folder, and some
        # characters and long paths are not allowed.
        with _temporary_folder(existing) as aside:
            (trial := aside / whole.relative_to(existing)).mkdir(parents=True, exist_ok=True)
            for name in names:
                (trial / name).touch()
    except OSError as error:
        raise InputError(
            f'"{folder}" cannot be written to: {error.strerror or error}. Choose another folder '
            "with --out."
        ) from None
    for path in filter(_exists, (folder / name for name in names)):
        if path.is_dir() or not force:
            advice = "" if path.is_dir() else ", or replace it with --force"
            raise InputError(f'"{path}" exists already. Choose another folder with --out{advice}.')
        if _is_open_elsewhere(path):
            raise InputError(f'"{path}" is open in another program. Close it, and try again.')


def _is_open_elsewhere(path: Path) -> bool:
    """Windows will not rename a file that a program such as Excel has open, even to its name."""
    try:
        path.rename(path)
    except OSError as error:
        return getattr(error, "winerror", None) == _WINDOWS_SHARING_VIOLATION
    return False


@contextmanager
def _temporary_folder(parent: Path) -> Iterator[Path]:
    """A hidden folder with the usual permissions.

    `tempfile` has two faults on Windows. Where it may not write, it tries two billion names. And
    its folders are private, so the files that are moved out of them stay private too.
    """
    (folder := parent / f".writing-{secrets.token_hex(4)}").mkdir()
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def write_folder(folder: Path, writers: Mapping[str, Writer], force: bool = False) -> None:
    """Write the files to a temporary folder, and then move them all in. Other files stay."""
    check_folder(folder, writers, force)
    made = [path for path in (folder, *folder.parents) if not _exists(path)]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with _temporary_folder(folder) as aside:
            for name, write in writers.items():
                write(aside / name)
            _move_in(aside, folder, list(writers))
    except BaseException as error:
        for path in made:
            with suppress(OSError):
                path.rmdir()
        if isinstance(error, OSError):
            raise InputError(
                f'Nothing was written to "{folder}": {error.strerror or error}. Check the disk\'s '
                "space, and that no other program has the files open."
            ) from None
        raise


def _move_in(aside: Path, folder: Path, names: list[str]) -> None:
    # Windows will not move a file that is open in a spreadsheet, so be ready to go back.
    moves = [(folder / name, aside / f"old-{name}") for name in names if (folder / name).exists()]
    moves += [(aside / name, folder / name) for name in names]
    done = []
    try:
        for source, target in moves:
            source.replace(target)
            done.append((source, target))
    except BaseException:
        for source, target in reversed(done):
            target.replace(source)
        raise
