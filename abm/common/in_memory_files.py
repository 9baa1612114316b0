"""Files that are held in memory: uploads, and the inputs of a job or a checkpoint."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

Files = Mapping[str, bytes]  # by the path that a scenario names

_in_memory: ContextVar[tuple[Files, bool]] = ContextVar("in_memory_files", default=({}, True))


@contextmanager
def with_files(files: Files, *, disk: bool = True) -> Iterator[None]:
    """Make readers look among these files first. If `disk` is False, they find no others."""
    outer, outer_disk = _in_memory.get()
    # The paths are spelled as this system spells them.
    files = {str(Path(name)): content for name, content in files.items()}
    token = _in_memory.set(({**outer, **files}, disk and outer_disk))
    try:
        yield
    finally:
        _in_memory.reset(token)


def file_in_memory(path: Path) -> bytes | None:
    """A file's content, or None if it is not held in memory."""
    return _in_memory.get()[0].get(str(path))


def disk_allowed() -> bool:
    """Whether readers may look at the disk."""
    return _in_memory.get()[1]


def is_file(path: Path) -> bool:
    """Whether a reader would find something at a path."""
    return file_in_memory(path) is not None or (disk_allowed() and path.is_file())
