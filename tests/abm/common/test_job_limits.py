"""The limits of a container or a cluster's job, read from made-up copies of Linux's files."""

import os
import sys
from types import SimpleNamespace

import psutil
import pytest

from epilanes import abm
from epilanes.abm.common import job_limits, memory
from epilanes.abm.experiments.workers.processes import cores
from support import BASE

GB = 10**9
NO_LIMIT = 9223372036854771712  # as version 1 writes it


@pytest.fixture
def node(tmp_path, monkeypatch):
    """Puts the process in a cgroup of a large machine."""
    monkeypatch.setattr(job_limits, "_PROCESS", tmp_path)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(total=500 * GB))
    monkeypatch.setattr(psutil.Process, "cpu_affinity", lambda _: range(64), raising=False)
    for name in [name for name in os.environ if name.startswith("SLURM_")]:
        monkeypatch.delenv(name)

    def enter(cgroup, mounts, files):
        (tmp_path / "cgroup").write_text(cgroup + "\n")
        lines = ["23 1 8:1 / / rw shared:1 - ext4 /dev/sda1 rw"]
        for root, folder, kind in mounts:
            mount = (tmp_path / "a b" / folder).as_posix().replace(" ", r"\040")
            lines.append(f"36 32 0:33 {root} {mount} rw,relatime shared:9 - {kind}")
        (tmp_path / "mountinfo").write_text("\n".join(lines) + "\n")
        for name, content in files.items():
            (file := tmp_path / "a b" / name).parent.mkdir(parents=True, exist_ok=True)
            file.write_text(f"{content}\n")

    memory.machine_bytes.cache_clear()
    yield enter
    memory.machine_bytes.cache_clear()


V2 = [("/", "v2", "cgroup2 cgroup2 rw")]
V1 = [("/", "memory", "cgroup cgroup rw,memory"), ("/", "cpu", "cgroup cgroup rw,cpu,cpuacct")]
linux_files = pytest.mark.skipif(os.name == "nt", reason="Windows would change the line ends.")


@linux_files
@pytest.mark.parametrize(
    ("cgroup", "mounts", "files", "gigabytes", "count"),
    [
        ("0::/job/step", V2, {"v2/job/step/memory.max": 2 * GB, "v2/job/step/cpu.max": "250000 100000"}, 2, 3),
        ("0::/job/step", V2, {"v2/job/step/memory.max": "max", "v2/job/memory.max": 3 * GB, "v2/job/step/cpu.max": "max 100000", "v2/job/cpu.max": "50000 100000"}, 3, 1),
        ("0::/job/step", V2, {"v2/job/step/memory.max": 9 * GB, "v2/job/memory.high": 4 * GB, "v2/other/memory.max": GB}, 4, 64),
        ("0::/", V2, {"v2/memory.max": 5 * GB, "v2/cpu.max": "400000 100000"}, 5, 4),
        ("4:memory:/job/step\n3:cpuset:/other\n2:cpu,cpuacct:/job\n0::/", V1 + V2, {"memory/job/step/memory.limit_in_bytes": NO_LIMIT, "memory/job/memory.limit_in_bytes": 6 * GB, "cpu/job/cpu.cfs_quota_us": 200000, "cpu/job/cpu.cfs_period_us": 100000}, 6, 2),
        ("4:memory:/docker/a", [("/docker/a", *V1[0][1:])], {"memory/memory.limit_in_bytes": 7 * GB}, 7, 64),
        ("4:memory:/", V1, {"memory/memory.stat": f"cache 1\nhierarchical_memory_limit {8 * GB}"}, 8, 64),
        ("4:memory:/\n2:cpu,cpuacct:/", V1, {"memory/memory.limit_in_bytes": NO_LIMIT, "cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, 500, 64),
        ("4:memory:/mine", [("/theirs", *V1[0][1:])], {"memory/memory.limit_in_bytes": GB}, 500, 64),
    ],
    ids=["own", "ancestor", "least", "container", "v1", "v1 container", "v1 hidden ancestor", "v1 no limit", "another's"],
)  # fmt: skip
def test_the_least_limit_of_the_cgroups_applies(node, cgroup, mounts, files, gigabytes, count):
    node(cgroup, mounts, files)
    assert (memory.machine_bytes(), cores()) == (gigabytes * GB, count)


@pytest.mark.parametrize(
    ("variables", "size_bytes", "count"),
    [
        ({"MEM_PER_NODE": "2048", "CPUS_PER_TASK": "4", "CPUS_ON_NODE": "8"}, 2**31, 4),
        ({"MEM_PER_CPU": "1024", "CPUS_ON_NODE": "8"}, 2**33, 8),
        ({"MEM_PER_NODE": "0", "CPUS_PER_TASK": "128"}, 500 * GB, 64),  # --mem=0 asks for all
        ({"MEM_PER_NODE": "", "CPUS_PER_TASK": "many"}, 500 * GB, 64),
    ],
)
def test_slurms_limits_apply_without_a_cgroup(node, monkeypatch, variables, size_bytes, count):
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", value)
    assert (memory.machine_bytes(), cores()) == (size_bytes, count)


def test_a_run_that_is_too_large_for_its_job_is_told_so(node, monkeypatch):
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1000")
    with pytest.raises(abm.InputError, match=r"job or container may use 1\.0.*ask for more memory"):
        abm.EpidemicModel(BASE, **{"population.size": 5_000_000})


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces these limits.")
@pytest.mark.parametrize(("kind", "field"), [("RLIMIT_AS", "vms"), ("RLIMIT_DATA", "data")])
def test_ulimit_applies_to_each_process_by_itself(node, kind, field):
    import resource

    used = psutil.Process().memory_info()
    before = resource.getrlimit(kind := getattr(resource, kind))
    resource.setrlimit(kind, (getattr(used, field) + 2 * GB, before[1]))
    try:
        memory.check_memory("This run", used.rss + 1.9 * GB, "Use fewer people")
        memory.check_memory("Four runs", 4 * (used.rss + 1.9 * GB), "Use fewer", processes=4)
        with pytest.raises(abm.InputError, match=r"ulimit leaves .*, or raise that limit"):
            memory.check_memory("This run", used.rss + 2.1 * GB, "Use fewer people")
    finally:
        resource.setrlimit(kind, before)


def test_cores_are_counted_where_a_process_has_no_affinity(node, monkeypatch):
    monkeypatch.delattr(psutil.Process, "cpu_affinity")
    monkeypatch.setattr(os, "cpu_count", lambda: 10)
    assert cores() == 10
