"""Whether a run fits in the machine's memory. This is known before any of it is made."""

from contextlib import suppress
from functools import cache
from pathlib import Path

import psutil

from ..errors import InputError
from ..lanes.dataset import bytes_per_run
from ..scenario.schema import Scenario
from ..scenario.space import Grid, Wired
from .calendar import Calendar

# Fitted to the peaks that the benchmarks measure.
_LIBRARIES_BYTES = 280e6
_PERSON_BYTES = 200  # a row, and one infection in the history and the queue
_EDGE_BYTES = 9
_SEAT_BYTES = 4
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


@cache
def machine_bytes() -> int:
    """The machine's memory, or a container's share of it."""
    sizes = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            sizes.append(int(Path(path).read_text()))
    return min(sizes)


def peak_bytes(scenario: Scenario, calendar: Calendar | None) -> float:
    """About what a run of agents takes, if everyone is infected once."""
    space, size = scenario.space, scenario.population.size or 1
    lives = calendar.agents_in_all() if calendar else size + scenario.births
    arrays = _PERSON_BYTES * lives + bytes_per_run(scenario)
    if isinstance(space, Wired):
        arrays += _EDGE_BYTES * space.mean_degree * lives**2 / size / 2
    if isinstance(space, Grid):
        cells = max((space.width or 0) * (space.height or 0), size)
        arrays += _SEAT_BYTES * cells * (space.cell_capacity or 8)
    return _LIBRARIES_BYTES + arrays


def check_room(scenario: Scenario, calendar: Calendar | None, runs_at_once: int = 1) -> None:
    """Refuse runs of agents that would exhaust the machine."""
    each, machine = peak_bytes(scenario, calendar), machine_bytes()
    if each * runs_at_once <= machine:
        return
    if each > machine:
        what, mend = "This run", "Lower population.size, or the number of links or of steps"
    else:
        what, mend = f"{runs_at_once} runs at once", f"Use {machine // each:.0f} workers at most"
        each *= runs_at_once
    raise InputError(
        f"{what} would take about {each / 1e9:,.1f} GB of memory, and this machine has "
        f"{machine / 1e9:,.1f}. {mend}."
    )
