"""The state that all visitors share: the built-in scenarios, the limits and the workers."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ...abm.common import Files, InputError, read_bytes, with_files
from ...abm.experiments import Processes, cores
from ...abm.inputs import limiting
from ...abm.scenario import FILE_KEYS, Scenario, get, load_scenario, preset_files, put
from .limits import (
    ALONE,
    MOST_DRAWN,
    SCENARIO_BYTES,
    SHARED,
    UPLOADED_TABLES,
    check_demands,
    check_upload,
)

SERVED, OWN = "served", "own"  # names for the teacher's scenario and a visitor's upload
_FIRST = ("village-mkole", "village-households", "county-flu")
_MOST_WORKERS = 4
_NICENESS = 10  # a low priority, so that an experiment does not slow other visitors' frames


class ServerState:
    """The shared state. It is made once, from the scenario given to `epilanes serve`."""

    def __init__(self, served: Scenario, shared: bool) -> None:
        size = 0 if served.years else served.population.size or 0
        if size > MOST_DRAWN:
            raise InputError(
                f"population.size = {size} is more than the {MOST_DRAWN:,} that the page can draw. "
                "Lower it, or use `epilanes run`."
            )
        limits = SHARED if shared else ALONE
        self.limits = limits._replace(people=max(size, limits.people))
        self._files = {str(path): path.read_bytes() for path in preset_files().values()}
        self.scenarios = {name: load_scenario(name) for name in (*_FIRST, *preset_files())}
        self.first = next((name for name, each in self.scenarios.items() if each == served), SERVED)
        if self.first == SERVED:
            self.scenarios = {SERVED: self._with_files_in_memory(served), **self.scenarios}
        self._pool: Processes | None = None
        self._lock, self.visitors = threading.Lock(), 0

    def _with_files_in_memory(self, scenario: Scenario) -> Scenario:
        """Load a scenario's files and keep only their names, so that no visitor sees a path."""
        table = scenario.as_table()
        for key in FILE_KEYS:
            for holder in (table, *table["strategies"].values()):
                if file := get(table, key) if holder is table else holder.get(key):
                    self._files[name := Path(file).name] = read_bytes(Path(file), key)
                    put(table, key, name) if holder is table else holder.update({key: name})
        return Scenario.model_validate(table)

    @contextmanager
    def sandbox(self, uploads: Files | None = None) -> Iterator[None]:
        """Hide the disk from the file readers. All work for a visitor is done in this context."""
        uploads = uploads or {}
        with with_files({**self._files, **uploads}, disk=False), limiting(uploads, UPLOADED_TABLES):
            yield

    def read_scenario(self, name: str, size: int, content: bytes) -> Scenario:
        """Read a scenario that a visitor uploaded, and check it against the limits."""
        check_upload(name, size, content, SCENARIO_BYTES)
        name = name if name.endswith(".toml") else f"{name}.toml"
        with self.sandbox({name: content}):
            scenario = load_scenario(name)
        check_demands(scenario, self.limits)
        return scenario

    @property
    def pool(self) -> Processes:
        """The worker processes, which start when they are first needed."""
        with self._lock:
            if self._pool is None:
                self._pool = Processes(min(cores(), _MOST_WORKERS), _NICENESS, self.limits.seconds)
            return self._pool

    def admit(self) -> bool:
        """Count a new visitor if there is room, and return whether there was."""
        with self._lock:
            self.visitors += (room := self.visitors < self.limits.visitors)
            return room

    def release(self) -> None:
        """Free the place of a visitor who has left."""
        with self._lock:
            self.visitors -= 1

    def close(self) -> None:
        """End the workers."""
        if self._pool is not None:
            self._pool.close()


server_states: list[ServerState] = []  # `serve_app` puts its state here for `entry.py` to read
