"""What figures and reports need from a `Sweep` or a `Fit`, beyond their public names."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import Any

from ..inputs.readers.cases import Cases
from .calibration.fitting import Fit
from .sweeps.design import Grid
from .sweeps.results import Sweep


def sweep_grid(sweep: Sweep) -> Grid:
    """Return the listed and sampled values of a sweep, and its number of replicates."""
    return sweep._grid


def sweep_provenance(sweep: Sweep) -> Mapping[str, Any]:
    """Return the record of how a sweep was made, such as its scenario and sampling method."""
    return MappingProxyType(sweep._about)


def check_sweep_measure(sweep: Sweep, measure: str) -> None:
    """Raise `InputError` unless the measure is a numeric column of the sweep's summary."""
    sweep._check_measure(measure)


def fitted_cases(fit: Fit) -> Cases:
    """Return the case counts that the model was fitted to."""
    return fit._problem.cases


def fit_replicates(fit: Fit) -> int:
    """Return the number of replicates that were run for each trial of a fit."""
    return fit._problem.replicates
