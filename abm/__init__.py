"""What happens: the model, its scenarios, and experiments with them.

Example:
    >>> from epilanes import abm
    >>> model = abm.EpidemicModel("village-mkole", rng=1).run()
    >>> model.lanes.infections.sum("time")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .cohorts.model import CohortModel
    from .errors import InputError
    from .experiments.comparison import compare
    from .experiments.replicates import run
    from .experiments.results import Results
    from .experiments.searching import Search, search
    from .experiments.stored import load_results
    from .lanes.dataset import as_shares, cohort_diagonal, regroup_ages
    from .model import Contact, EpidemicModel
    from .scenario.loading import load_scenario
    from .scenario.schema import Scenario

__all__ = [
    "CohortModel",
    "Contact",
    "EpidemicModel",
    "InputError",
    "Results",
    "Scenario",
    "Search",
    "as_shares",
    "cohort_diagonal",
    "compare",
    "load_results",
    "load_scenario",
    "regroup_ages",
    "run",
    "search",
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
    "run": ".experiments.replicates",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
