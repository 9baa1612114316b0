"""What happens: the model, its scenarios, and experiments with them.

Example:
    >>> from epilanes import abm
    >>> model = abm.EpidemicModel("village-mkole", rng=1).run()
    >>> model.lanes.infections.sum("time")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .checkpoints.loading import load_model
    from .cohorts.general import Flow, cohort_lanes
    from .cohorts.model import CohortModel
    from .errors import InputError
    from .experiments.comparison import compare
    from .experiments.replicates import run
    from .experiments.results import Results
    from .experiments.searching import Search, search
    from .experiments.stored import load_results
    from .fitting.fitting import Fit, fit
    from .lanes.dataset import as_shares, cohort_diagonal, regroup_ages
    from .model import Contact, EpidemicModel
    from .scenario.loading import load_scenario
    from .scenario.schema import Scenario
    from .steering.moment import Moment
    from .sweeps.found import Sweep, load_sweep
    from .sweeps.sweeping import sweep

__all__ = [
    "CohortModel",
    "Contact",
    "EpidemicModel",
    "Fit",
    "Flow",
    "InputError",
    "Moment",
    "Results",
    "Scenario",
    "Search",
    "Sweep",
    "as_shares",
    "cohort_diagonal",
    "cohort_lanes",
    "compare",
    "fit",
    "load_model",
    "load_results",
    "load_scenario",
    "load_sweep",
    "regroup_ages",
    "run",
    "search",
    "sweep",
]

# Imported on first use, so that `epilanes --help` does not wait for Mesa and Numba.
_HOMES = {
    "CohortModel": ".cohorts.model",
    "Contact": ".model",
    "EpidemicModel": ".model",
    "InputError": ".errors",
    "Results": ".experiments.results",
    "Scenario": ".scenario.schema",
    "Search": ".experiments.searching",
    "search": ".experiments.searching",
    "as_shares": ".lanes.dataset",
    "cohort_diagonal": ".lanes.dataset",
    "compare": ".experiments.comparison",
    "load_results": ".experiments.stored",
    "load_scenario": ".scenario.loading",
    "regroup_ages": ".lanes.dataset",
    "Flow": ".cohorts.general",
    "cohort_lanes": ".cohorts.general",
    "Moment": ".steering.moment",
    "Fit": ".fitting.fitting",
    "fit": ".fitting.fitting",
    "Sweep": ".sweeps.found",
    "load_sweep": ".sweeps.found",
    "sweep": ".sweeps.sweeping",
    "load_model": ".checkpoints.loading",
    "run": ".experiments.replicates",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
