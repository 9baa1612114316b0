"""The package's shape, and its examples."""

import importlib
import operator
import re
import subprocess
import sys
import tomllib

import pytest

from epilanes import __version__
from support import ROOT

LAYERS = ["agents", "spaces", "abm", "visualization"]
SOURCES = sorted(path for layer in LAYERS for path in (ROOT / layer).rglob("*.py"))
SETUP = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["tool"]["setuptools"]
DATA = SETUP["package-data"]
# The first release's public names, by the module that defined each.
RELEASED = {
    "abm.checkpoints.loading": "load_model",
    "abm.cohorts.general": "Flow cohort_lanes",
    "abm.cohorts.model": "CohortModel",
    "abm.errors": "InputError",
    "abm.experiments.comparison": "compare",
    "abm.experiments.replicates": "run",
    "abm.experiments.results": "Results",
    "abm.experiments.searching": "Search search",
    "abm.experiments.stored": "load_results",
    "abm.fitting.fitting": "Fit fit",
    "abm.lanes.dataset": "as_shares cohort_diagonal regroup_ages",
    "abm.model": "Contact EpidemicModel",
    "abm.scenario.loading": "load_scenario",
    "abm.scenario.schema": "Scenario",
    "abm.steering.moment": "Moment",
    "abm.sweeps.found": "Sweep load_sweep",
    "abm.sweeps.sweeping": "sweep",
    "agents.events": "Event",
    "agents.person": "Person",
    "agents.states": "Care Health What",
    "spaces.grid": "ContactGrid",
    "spaces.network": "ContactNetwork",
    "visualization.experiment_figures": "plot_acceptability plot_fit plot_sensitivity plot_sweep",
    "visualization.figures": "plot_curves plot_lane",
    "visualization.palette": "HEALTH_COLOURS",
    "visualization.place_figures": "plot_places",
    "visualization.spaces": "plot_space",
}


def package_of(path):
    return ".".join(["epilanes", *path.parent.relative_to(ROOT).parts])


def test_the_wheel_lists_every_package_and_data_file():
    assert set(SETUP["packages"]) == {"epilanes", *map(package_of, SOURCES)}
    for folder in {path.parent for path in SOURCES}:
        for path in folder.iterdir():
            if path.is_file() and path.suffix != ".py":
                assert any(map(path.match, [*DATA["*"], *DATA.get(package_of(path), [])])), path


@pytest.mark.parametrize(("module", "names"), RELEASED.items())
def test_each_released_name_is_still_in_the_module_that_defined_it(module, names):
    old, package = (
        importlib.import_module(f"epilanes.{m}") for m in (module, module.split(".")[0])
    )
    for name in names.split():
        assert getattr(old, name) is getattr(package, name)


@pytest.mark.parametrize("layer", LAYERS)
def test_every_public_name_exists_and_is_documented(layer):
    module = importlib.import_module(f"epilanes.{layer}")
    for name in module.__all__:
        assert getattr(module, name).__doc__


def python(*arguments, folder):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    ("script", "measure"),
    [
        ("stay_home/model.py", r"(\d+)% infected"),
        ("batch_run.py", r"(?m)^\d\.\d +(\d\.\d+)"),
        ("own_rules.py", r"(\d+) infections"),
    ],
)
@pytest.mark.verify
def test_each_example_shows_its_effect(script, measure, tmp_path):
    printed = python(ROOT / "examples" / script, folder=tmp_path)
    none, some, most = map(float, re.findall(measure, printed))
    assert none > some > most


def numbers(script, folder):
    lines = python(ROOT / "examples" / "lanes" / script, folder=folder).splitlines()
    return [
        [float(each) for each in re.findall(r"\d[\d.]*", line.partition(": ")[2])] for line in lines
    ]


@pytest.mark.verify
@pytest.mark.verify
def test_the_examples_of_lanes_show_what_they_say(tmp_path):
    (unruled, _), (cohorts, decisions), (agents, _) = numbers("reading_the_past.py", tmp_path)
    assert max(cohorts, agents) < unruled / 2
    assert decisions > 20
    cohorts, agents = numbers("triggered_campaigns.py", tmp_path)
    assert len(cohorts) > 5
    assert agents == pytest.approx(cohorts, abs=1)
    lifelong, boosted, waning, alike, shorter = numbers("waning.py", tmp_path)
    assert lifelong < boosted < waning
    assert alike == [0] < [50] < shorter
    before, during, after = numbers("own_lanes.py", tmp_path)
    assert before[0] == 0 < during[0] < after[0]
    few, some, many = numbers("smoking.py", tmp_path)
    assert all(map(operator.gt, few[:2] + some[:2], some[:2] + many[:2]))
    even, uneven = numbers("one_poor_region.py", tmp_path)
    assert even[0] == pytest.approx(uneven[0], rel=1e-4)  # the doses
    assert even[1] == 0 < 100_000 < uneven[1]


def test_the_citation_has_this_version():
    assert f"version: {__version__}\n" in (ROOT / "CITATION.cff").read_text(encoding="utf-8")
