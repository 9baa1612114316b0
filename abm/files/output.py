"""Output folders, whose files are written whole or not at all."""

import json
import os
import tempfile
from collections.abc import Callable, Iterable, Mapping
from itertools import count
from pathlib import Path

from ..errors import InputError

Writer = Callable[[Path], object]


def text_writer(text: str) -> Writer:
    """A writer of UTF-8, whatever the machine's own encoding."""
    return lambda path: path.write_text(text, encoding="utf-8")


def json_writer(content: Mapping[str, object]) -> Writer:
    """A writer of JSON that people can read."""
    return text_writer(json.dumps(content, indent=1, ensure_ascii=False, default=str) + "\n")


def unused(folder: Path) -> Path:
    """This path, or the first with a number added that does not exist."""
    numbered = (folder.with_name(f"{folder.name}-{number}") for number in count(2))
    return next(path for path in numbered if not path.exists()) if folder.exists() else folder


def check_folder(folder: Path, names: Iterable[str], force: bool) -> None:
    """Refuse now, before any work is done, a folder that these files could not go into."""
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not existing.is_dir():
        raise InputError(f'"{existing}" is a file, and --out needs a folder. Choose another.')
    if not os.access(existing, os.W_OK):
        raise InputError(f'"{existing}" cannot be written to. Choose another folder with --out.')
    for path in (folder / name for name in names):
        if path.is_dir() or (path.exists() and not force):
            mend = "" if path.is_dir() else ", or replace it with --force"
            raise InputError(f'"{path}" exists already. Choose another folder with --out{mend}.')


def write_folder(folder: Path, writers: Mapping[str, Writer], force: bool = False) -> None:
    """Write every file aside, and move them in only when all are whole. Other files stay."""
    check_folder(folder, writers, force)
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as aside:
            for name, write in writers.items():
                write(Path(aside, name))
            _move_in(Path(aside), folder, list(writers))
    except BaseException as error:
        for path in filter(Path.exists, made):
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
