"""One trial of a fit: run the model, and weigh the counts against it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import PchipInterpolator

from ...common.errors import InputError, suggest
from ...results.names import is_flow
from ...results.scenario_lanes import own_lanes
from ...scenario.schema import Scenario
from ..single_run import Job, curves_of
from .likelihood import Weighing, weigh

MEASURES = {"incidence": "infections", "prevalence": "infectious", "onsets": "onsets"}


class Evidence(NamedTuple):
    """The counts, and what they are counts of."""

    starts: NDArray[np.float64]
    ends: NDArray[np.float64]
    counts: NDArray[np.float64]
    measure: str
    reporting: tuple[float, float]


class Trial(NamedTuple):
    """Some values of the fitted keys, to be weighed. Each trial has luck of its own."""

    number: int
    scenario: Scenario
    lead_days: float
    engine: str
    replicates: int
    evidence: Evidence


def run_trial(trial: Trial) -> Weighing:
    """For the agents, the likelihood is its mean over replicates, which leaves it unbiased."""
    first = trial.number * trial.replicates
    runs = [
        expected(trial, curves_of(Job(trial.scenario, trial.engine, replicate)))
        for replicate in range(first, first + trial.replicates)
    ]
    rng = np.random.default_rng([trial.scenario.seed, trial.number])
    return weigh(trial.evidence.counts, np.array(runs), trial.evidence.reporting, rng)


def expected(trial: Trial, curves: Any) -> NDArray[np.float64]:
    """The model's number for each count: new in its period, or there at the period's end."""
    name = MEASURES.get(trial.evidence.measure, trial.evidence.measure)
    curves["onsets"] = np.maximum.accumulate(np.subtract(curves["infections"], curves["exposed"]))
    own_flows = [lane.name for lane in own_lanes(trial.scenario) if lane.flow]
    if name not in curves or name == "day":
        mend = suggest(name, [*MEASURES, *(each for each in curves if each != "day")])
        raise InputError(f'There is no measure "{name}". {mend}')
    curve = PchipInterpolator(curves["day"], curves[name])
    at_end = curve((trial.evidence.ends + trial.lead_days).clip(0))
    if not (is_flow(name) or name in ("onsets", *own_flows)):
        return at_end.clip(0)
    # The index cases are of day 0 itself, so they fall in the period that ends then.
    starts = trial.evidence.starts
    return (at_end - np.where(starts < 0, 0, curve((starts + trial.lead_days).clip(0)))).clip(0)
