"""The memory and cores that a container, a SLURM job or `ulimit` allows to this process."""

import math
import os
import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil

_PROCESS = Path("/proc/self")
_MEMORY_FILES = ("memory.max", "memory.high", "memory.limit_in_bytes")  # the last is of version 1


def memory_limits() -> Iterator[int]:
    """Each limit, in bytes, on this process and its workers together."""
    for folder in _cgroups("memory"):
        for name in _MEMORY_FILES:
            yield from _numbers(_text(folder / name))
        # Version 1 also gives the limit of the ancestors that a container hides.
        inherited = re.findall(r"hierarchical_memory_limit (\d+)", _text(folder / "memory.stat"))
        yield from map(int, inherited)
    # Some clusters set no cgroup, and end the jobs that they find over their limit.
    per_core = _slurm("MEM_PER_CPU") * (_slurm("CPUS_ON_NODE") or _slurm("CPUS_PER_TASK"))
    if mebibytes := _slurm("MEM_PER_NODE") or per_core:
        yield mebibytes * 2**20


def core_limits() -> Iterator[int]:
    """Each limit on the number of cores that this process and its workers can keep busy."""
    for folder in _cgroups("cpu"):
        old = (_text(folder / f"cpu.cfs_{name}_us") for name in ("quota", "period"))
        match _numbers(_text(folder / "cpu.max") or " ".join(old)):
            case [quota, period]:
                yield math.ceil(quota / period)
    if count := _slurm("CPUS_PER_TASK") or _slurm("CPUS_ON_NODE"):
        yield count


def process_memory_limit() -> float:
    """The bytes that `ulimit -v` and `ulimit -d` leave for each process, or infinity."""
    if sys.platform != "linux":  # other systems do not enforce them
        return math.inf
    import resource

    limits = [math.inf]
    for kind, field in ((resource.RLIMIT_AS, "vms"), (resource.RLIMIT_DATA, "data")):
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            # They also count the memory that libraries reserve and never use.
            used = psutil.Process().memory_info()
            limits.append(limit - max(getattr(used, field) - used.rss, 0))
    return min(limits)


def _cgroups(controller: str) -> Iterator[Path]:
    """The folders of this process's cgroup and of its ancestors, whose limits all apply to it."""
    groups = {}  # by the kind of file system
    for controllers, group in re.findall(r"(?m)^\d+:([^:]*):(.*)$", _text(_PROCESS / "cgroup")):
        if not controllers or controller in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    mounts = r"(?m)^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$"
    for root, mount, kind, options in re.findall(mounts, _text(_PROCESS / "mountinfo")):
        if kind in groups and (kind == "cgroup2" or controller in options.split(",")):
            # A container may have only its own part of the tree mounted.
            with suppress(ValueError):
                inside = groups[kind].relative_to(_unescape(root))
                yield from (Path(_unescape(mount), part) for part in (inside, *inside.parents))


def _unescape(path: str) -> str:
    return re.sub(r"\\([0-7]{3})", lambda code: chr(int(code[1], 8)), path)


def _text(file: Path) -> str:
    try:
        return os.fsdecode(file.read_bytes())
    except OSError:
        return ""


def _numbers(text: str) -> list[int]:
    """The positive whole numbers in a text. "No limit" is written as max, -1 or 0."""
    return [int(word) for word in text.split() if word.isdecimal() and int(word)]


def _slurm(name: str) -> int:
    return min(_numbers(os.environ.get(f"SLURM_{name}", "")), default=0)
