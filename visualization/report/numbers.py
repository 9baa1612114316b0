"""A run's main numbers in words, for the report and the terminal."""

from typing import NamedTuple

import numpy as np

from ...abm.experiments.results import Results
from ..figures import BAND

# Column, label, format, and whether it is shown when it is zero.
_SHOWN = (
    ("infections", "Infections", "{:,.0f}", True),
    ("attack_rate", "Attack rate", "{:.1%}", True),
    ("peak_infectious", "Infectious at peak", "{:,.0f}", True),
    ("peak_day", "Day of the peak", "{:,.0f}", True),
    ("duration_days", "Length in days", "{:,.0f}", True),
    ("deaths", "Deaths", "{:,.0f}", False),
    ("doses", "Doses", "{:,.0f}", False),
    ("total_cost", "Cost", "US${:,.0f}", False),
    ("r0", "R0, if well mixed", "{:.2f}", True),
    ("network_r0", "R0 on this network", "{:.2f}", False),
)


class Headline(NamedTuple):
    """One number. Over replicates it is the mean, and the note gives the spread."""

    label: str
    value: str
    note: str


def headlines(results: Results) -> list[Headline]:
    """The numbers worth reading first."""
    found = []
    for column, label, form, always in _SHOWN:
        values = results.summary[column].to_numpy(float)
        if always or np.nansum(values) > 0:
            low, high = map(form.format, np.quantile(values, BAND))
            note = "" if low == high else f"mean; 90% of runs: {low} to {high}"
            if column == "duration_days" and (values == results.scenario.last_day).any():
                note = "or more: infections were still going on the last day"
            found.append(Headline(label, form.format(values.mean()), note))
    return found
