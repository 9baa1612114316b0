"""What happens: the model, its scenarios, and experiments with them.

Example:
    >>> from epilanes import abm
    >>> model = abm.EpidemicModel("village-mkole", rng=1).run()
    >>> model.lanes.infections.sum("time")
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .errors import InputError
    from .experiments.replicates import run
    from .experiments.results import Results
    from .files.stored import load_results
    from .model import Contact, EpidemicModel
    from .scenario.loading import load_scenario
    from .scenario.schema import Scenario

__all__ = [
    "Contact",
    "EpidemicModel",
    "InputError",
    "Results",
    "Scenario",
    "load_results",
    "load_scenario",
    "run",
]

# Imported on first use, so that `epilanes --help` does not wait for Mesa and Numba.
_HOMES = {
    "Contact": ".model",
    "EpidemicModel": ".model",
    "InputError": ".errors",
    "Results": ".experiments.results",
    "Scenario": ".scenario.schema",
    "load_results": ".files.stored",
    "load_scenario": ".scenario.loading",
    "run": ".experiments.replicates",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return list(__all__)
