"""Keeps the modules of earlier releases importable under their old names."""

import sys
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each module that has defined a public name, or that the docs have named, and where it is now.
MOVED = {
    "abm.checkpoints.loading": "abm.model.checkpoints.loading",
    "abm.cohorts.general": "abm.cohorts.user_flows",
    "abm.cohorts.model": "abm.cohorts.cohort_model",
    "abm.errors": "abm.common.errors",
    "abm.experiments.stored": "abm.experiments.result_files",
    "abm.fitting.fitting": "abm.experiments.calibration.fitting",
    "abm.lanes.dataset": "abm.results.lanes",
    "abm.presets": "abm.scenario.presets",
    "abm.steering.moment": "abm.interventions.rule_context",
    "abm.sweeps.found": "abm.experiments.sweeps.results",
    "abm.sweeps.sweeping": "abm.experiments.sweeps.sweeping",
    "visualization.experiment_figures": "visualization.figures.experiments",
    "visualization.palette": "visualization.figures.palette",
    "visualization.place_figures": "visualization.figures.places",
    "visualization.spaces": "visualization.figures.spaces",
}
_OLD_PACKAGES = {name.rpartition(".")[0] for name in MOVED}


class OldNames(MetaPathFinder, Loader):
    """Python asks it last, so it answers only for a module that is no longer there."""

    def find_spec(self, fullname: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, name = fullname.partition(".")
        if package == __package__ and (name in MOVED or name in _OLD_PACKAGES):
            return ModuleSpec(fullname, self, is_package=name not in MOVED)
        return None

    def exec_module(self, module: ModuleType) -> None:
        if new := MOVED.get(module.__name__.partition(".")[2]):
            sys.modules[module.__name__] = import_module(f".{new}", __package__)
