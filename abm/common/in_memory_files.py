"""Files that are held in memory: an upload, or an input that travels with a job or a checkpoint."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

Files = Mapping[str, bytes]  # by the path that a scenario names

_in_memory: ContextVar[tuple[Files, bool]] = ContextVar("carried", default=({}, True))


@contextmanager
def with_files(files: Files, *, disk: bool = True) -> Iterator[None]:
    """Have readers find these files first. Without `disk`, they find no others."""
    outer, outer_disk = _in_memory.get()
    files = {
        str(Path(name)): content for name, content in files.items()
    }  # as this system writes it
    token = _in_memory.set(({**outer, **files}, disk and outer_disk))
    try:
        yield
    finally:
        _in_memory.reset(token)


def file_in_memory(path: Path) -> bytes | None:
    """A file's content, if it is held."""
    return _in_memory.get()[0].get(str(path))


def files_in_memory() -> Files:
    """All that are held now."""
    return _in_memory.get()[0]


def disk_allowed() -> bool:
    """Whether readers may look at the disk."""
    return _in_memory.get()[1]


def is_file(path: Path) -> bool:
    """Whether a reader would find something at a path."""
    return file_in_memory(path) is not None or (disk_allowed() and path.is_file())
