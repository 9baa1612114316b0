"""A run's main numbers in words, for the report and the terminal."""

from typing import Any, NamedTuple

import numpy as np

from ...abm.experiments.comparison import MEASURES, Comparison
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
    ("dalys", "DALYs", "{:,.0f}", False),
    ("total_cost", "Cost", "US${:,.0f}", False),
    ("r0", "R0, if well mixed", "{:.2f}", True),
    ("network_r0", "R0 on this network", "{:.2f}", False),
)
_OF_AN_OUTBREAK = ("peak_infectious", "peak_day", "duration_days")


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
        if results.scenario.years and column in _OF_AN_OUTBREAK:
            continue
        if always or np.nansum(values) > 0:
            low, high = map(form.format, np.quantile(values, BAND))
            note = "" if low == high else f"mean; 90% of runs: {low} to {high}"
            if column == "duration_days" and (going := sum(values == results.scenario.last_day)):
                runs = f"{going} of {len(values)} " if len(values) > 1 else ""
                note = "; ".join(filter(None, [note, f"{runs}still going on the last day"]))
            found.append(Headline(label, form.format(values.mean()), note))
    return found


def comparison_rows(comparison: Comparison) -> list[dict[str, tuple[str, str]]]:
    """For each strategy and heading, a value and a note to go under it."""
    shown = [
        (column, label, form)
        for column, label, form, always in _SHOWN
        if column in MEASURES and (always or comparison.table[column].to_numpy().any())
    ]
    rows = []
    for row in comparison.table.to_dict("records"):
        cells = {"Strategy": (str(row["strategy"]), "")}
        for column, label, form in shown:
            change = (
                "" if row["verdict"] == "reference" else _range(row, f"{column}_difference", "+")
            )
            cells[label] = (form.format(row[column]), change)
        if len({"dalys", "total_cost"} & {column for column, *_ in shown}) == 2:
            cells["Against the first"] = _verdict(row)
        rows.append(cells)
    return rows


def _range(row: dict[Any, Any], column: str, sign: str = "") -> str:
    ends = (
        (row[column],)
        if np.isnan(row[f"{column}_low"])
        else (row[f"{column}_low"], row[f"{column}_high"])
    )
    return " to ".join(dict.fromkeys(_brief(end, sign) for end in ends))


def _brief(number: float, sign: str) -> str:
    if abs(number) >= 1e6:
        return f"{number / 1e6:{sign},.1f}M"
    return f"{number:{sign},.{2 if 0 < abs(number) < 10 else 0}f}"


def _verdict(row: dict[Any, Any]) -> tuple[str, str]:
    words = {"trade-off": "per DALY averted", "cheaper but worse": "saved per DALY lost"}
    text, note = row["verdict"], ""
    if text in words:
        text = f"US${row['icer']:,.{2 if row['icer'] < 10 else 0}f} {words[text]}"
        note = "" if np.isnan(row["icer_low"]) else _range(row, "icer")
    if row["dominated_by"]:
        text = (
            f"dominated by {row['dominated_by']}"
            if text == "dominated"
            else f"{text}; dominated by {row['dominated_by']}"
        )
    return text, note
