"""Stores a sweep's runs in SQLite as they finish, so that a crash damages none of them."""

import json
import sqlite3
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ...common.errors import InputError

FILE = "runs.sqlite"
FORMAT_VERSION = 1
_COMMIT_SECONDS = 0.5  # runs that come faster than this are stored together

_TABLES = (
    "CREATE TABLE about (json TEXT NOT NULL)",
    "CREATE TABLE runs (number INTEGER PRIMARY KEY, summary TEXT, error TEXT, lanes BLOB)",
    "CREATE TABLE notes (note TEXT PRIMARY KEY, number INTEGER)",
)


class InUse(InputError):
    """Another process is using the file."""


class Run(NamedTuple):
    """What is stored of one run: its results, or else its error."""

    summary: dict[str, Any] | None = None
    error: str | None = None
    lanes: bytes | None = None
    notes: tuple[str, ...] = ()


class Store:
    """A sweep's file of runs, for one process at a time. Without a folder, it is temporary."""

    def __init__(self, folder: Path | None) -> None:
        self.path = None if folder is None else folder / FILE
        self._committed = 0.0
        with self._explaining_errors():
            self._connection = sqlite3.connect(self.path or "", timeout=1)
        try:
            with self._explaining_errors():
                self._connection.execute("PRAGMA locking_mode = EXCLUSIVE")
                self._connection.execute("PRAGMA cache_size = -500")  # kilobytes
                self.about = self._read_about()
        except BaseException:
            self._connection.close()
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        """Commit, and release the file."""
        try:
            with self._explaining_errors():
                self._connection.commit()
        finally:
            self._connection.close()

    @contextmanager
    def _explaining_errors(self) -> Iterator[None]:
        subject = f'"{self.path}"' if self.path else "The sweep's temporary file"
        try:
            yield
        except InputError:
            raise
        except (sqlite3.Error, ValueError) as error:
            code = getattr(error, "sqlite_errorname", "")
            if code.startswith(("SQLITE_BUSY", "SQLITE_LOCKED")):
                raise InUse(
                    f"{subject} is in use by a sweep that is still running. Wait for it, or stop "
                    "it."
                ) from None
            if code.startswith(("SQLITE_FULL", "SQLITE_IOERR", "SQLITE_CANTOPEN", "SQLITE_READO")):
                text = (
                    f"cannot be written to: {error}. The runs stored so far are safe. Check the "
                    "disk's space and the folder's permissions, and run the same sweep again."
                )
            else:
                text = "is damaged, or is not a sweep's. Choose another folder, or add --force."
            raise InputError(f"{subject} {text}") from None

    def _read_about(self) -> dict[str, Any] | None:
        (version,) = self._connection.execute("PRAGMA user_version").fetchone()
        if version > FORMAT_VERSION:
            raise InputError(
                f'"{self.path}" has a sweep in format {version}, and this epilanes reads up to '
                f"{FORMAT_VERSION}. Upgrade epilanes."
            )
        if not self._connection.execute("SELECT 1 FROM sqlite_master").fetchone():
            return None
        return json.loads(
            "".join(text for (text,) in self._connection.execute("SELECT json FROM about"))
        )

    def begin(self, about: Mapping[str, Any]) -> None:
        """Lock the file for writing. If it is new, store the sweep's description in it."""
        with self._explaining_errors():
            self._connection.execute("BEGIN EXCLUSIVE")
            if self.about is None:
                for table in _TABLES:
                    self._connection.execute(table)
                self._connection.execute(f"PRAGMA user_version = {FORMAT_VERSION}")
                self._connection.execute("INSERT INTO about VALUES (?)", [text := _as_text(about)])
                self.about = json.loads(text)
            self._connection.commit()

    def succeeded(self, runs: int) -> NDArray[np.bool_]:
        """Return whether each run has a result, by its number."""
        done = np.zeros(runs, bool)
        with self._explaining_errors():
            rows = self._connection.execute("SELECT number FROM runs WHERE error IS NULL")
            done[np.fromiter((number for (number,) in rows), np.int64)] = True
        return done

    def add(self, number: int, run: Run) -> None:
        """Store a run. It can replace a failed run, but never a result."""
        summary = None if run.summary is None else _as_text(run.summary)
        with self._explaining_errors():
            self._connection.execute(
                "DELETE FROM runs WHERE number = ? AND error NOT NULL", [number]
            )
            self._connection.executemany(
                "INSERT INTO notes VALUES (?, ?) ON CONFLICT (note) DO UPDATE SET number = "
                "min(number, excluded.number)",
                [(note, number * 1000 + index) for index, note in enumerate(run.notes)],
            )
            self._connection.execute(
                "INSERT INTO runs VALUES (?, ?, ?, ?)", [number, summary, run.error, run.lanes]
            )
        if time.monotonic() - self._committed > _COMMIT_SECONDS:
            self.commit()

    def commit(self) -> None:
        """Write all the added runs to the disk."""
        with self._explaining_errors():
            self._connection.commit()
        self._committed = time.monotonic()

    def summaries(self) -> Iterator[tuple[int, dict[str, Any]]]:
        """Yield each run's number, in order, with its summary or its `error`."""
        with self._explaining_errors():
            rows = self._connection.execute(
                "SELECT number, summary, error FROM runs ORDER BY number"
            )
            for number, summary, error in rows:
                yield number, json.loads(summary) if error is None else {"error": error}

    def lanes(self) -> Iterator[tuple[int, bytes]]:
        """Yield the number and the packed lanes of each run that has lanes."""
        with self._explaining_errors():
            yield from self._connection.execute(
                "SELECT number, lanes FROM runs WHERE lanes NOT NULL"
            )

    def notes(self) -> list[str]:
        """Return the runs' notes, without repeats."""
        with self._explaining_errors():
            return [
                note
                for (note,) in self._connection.execute("SELECT note FROM notes ORDER BY number")
            ]


def _as_text(content: Mapping[str, Any]) -> str:
    return json.dumps(content, default=lambda v: v.tolist() if hasattr(v, "tolist") else str(v))
