"""What is too large is refused before any of it is made."""

import subprocess
import sys

import pytest

from epilanes import abm
from epilanes.abm.common import memory, text_files
from epilanes.abm.experiments import single_run
from epilanes.abm.results import memory_estimate
from support import BASE, make


@pytest.fixture
def laptop(monkeypatch):
    for module in (memory, memory_estimate, single_run):
        monkeypatch.setattr(module, "machine_bytes", lambda: 2 * 10**9)
    monkeypatch.setattr(single_run, "cores", lambda: 8)


@pytest.mark.parametrize(
    ("config", "changes"),
    [
        (BASE, {"population.size": 20_000_000}),
        (BASE, {"population.size": 500_000, "space.kind": "random", "space.mean_degree": 1_500}),
        (BASE, {"space": {"kind": "grid", "width": 10_000, "height": 10_000}}),
        ("regions-tanzania", {"population.size": 5_000_000}),
        (
            BASE,
            {"days": 70_000, "step_days": 1, "space.kind": "regions", "population.country": "KEN"},
        ),
    ],
)
def test_a_run_that_would_not_fit_in_memory_gets_its_estimate(laptop, config, changes):
    with pytest.raises(
        abm.InputError, match=r"about [\d.]+ GB of memory, and this machine has 2\.0"
    ):
        abm.EpidemicModel(config, **changes)


def test_workers_are_held_to_those_that_fit(laptop):
    large = abm.load_scenario(BASE, **{"population.size": 3_000_000})
    assert single_run.workers_for(single_run.Job(large), None, 10) == 2
    assert single_run.workers_for(single_run.Job(large, "cohort"), None, 10) is None
    for batch in (abm.run, lambda *a, **k: abm.sweep(a[0], {"disease.r0": [1, 2]}, a[1], **k)):
        with pytest.raises(abm.InputError, match=r"4 runs at once .* Use 2 workers at most"):
            batch(large, 10, workers=4)


@pytest.mark.verify
@pytest.mark.skipif(sys.platform != "linux", reason="the peak is read from /proc")
@pytest.mark.parametrize(
    "arguments",
    [
        "'county-flu', **{'population.size': 3_000_000, 'care.pathway': 'off', 'space.kind': 'random', 'days': 120}",
        "'lanes-ghana', **{'population.size': 500_000}",
    ],
)
def test_the_estimate_is_within_a_third_of_the_real_peak(arguments):
    script = f"""if True:
        import re
        from epilanes import abm
        from epilanes.abm.results.memory_estimate import peak_bytes
        model = abm.EpidemicModel({arguments}, rng=1).run()
        peak = re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]
        print(peak_bytes(model.config, model._calendar) / (1024 * int(peak)))"""
    ratio = float(subprocess.check_output([sys.executable, "-c", script]))
    assert ratio == pytest.approx(1, abs=1 / 3)


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (lambda: make({"population.size": 50_000_001}), "50,000,000 or less"),
        (lambda: make({"population.size": 10**7, "space.kind": "random", "space.mean_degree": 101}), "100 at most"),
        (lambda: make({"step_days": 0.001}), "over 100,000 steps"),
        (lambda: abm.run(BASE, 10**12), "the limit is 1,000,000"),
        (lambda: abm.compare("village-mkole", 10**6), "the limit is 1,000,000"),
        (lambda: abm.search(BASE, "disease.r0", [1, 2], 10**6), "2,000,000 runs"),
        (lambda: abm.sweep(BASE, {"disease.r0": "1:2"}, 2, samples=10**9), "2,000,000,000 runs"),
    ],
)  # fmt: skip
def test_the_stated_limits_hold(job, message):
    with pytest.raises(abm.InputError, match=message):
        job()


@pytest.mark.parametrize(
    ("size", "message"),
    [(text_files.MOST_BYTES + 1, "over the limit of 2 GB"), (10**8, r"about 4\.0 GB")],
)
def test_a_file_that_is_too_large_is_not_opened(laptop, tmp_path, size, message):
    with (path := tmp_path / "edges.csv").open("wb") as file:
        file.truncate(size)  # a hole, which takes no disk
    with pytest.raises(abm.InputError, match=message):
        make({"space": {"kind": "edges", "file": path}})
