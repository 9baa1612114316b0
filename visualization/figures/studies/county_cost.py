"""The figures of the county-cost study."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ....abm.studies import county_cost
from ....abm.studies.county_cost import AS_PUBLISHED, MASS_ACTION, NO_HERD, ONE_CASE, CountyCost
from ..drawing import line_and_band, panels
from ..palette import STRATEGY_COLOURS
from ..policy import cost_kinds, draw_costs

_COLOURS = {
    AS_PUBLISHED: STRATEGY_COLOURS[1],
    NO_HERD: STRATEGY_COLOURS[1],
    MASS_ACTION: STRATEGY_COLOURS[2],
}


def figures(study: CountyCost) -> dict[str, Figure]:
    """Return the study's figures, by file name without the extension."""
    return {
        "figure-3": plot_herd_immunity(study),
        "figure-4": plot_coverages(study),
        "figure-5": plot_costs(study),
    }


def context(study: CountyCost) -> dict[str, Any]:
    """Return the extra values that the report's template needs."""
    by_reading = study.programmes.groupby("reading", sort=False)
    return {
        "readings": {name: rows.to_dict("records") for name, rows in by_reading if name != NO_HERD},
        "replicates": int(study.programmes["replicates"].iloc[0]),
    }


def _draw(
    ax: Axes, study: CountyCost, reading: str, coverage: float, published: float | None
) -> None:
    own = (study.runs["reading"] == reading) & (study.runs["coverage"] == coverage)
    curves = study.curves[own.to_numpy()]
    line_and_band(ax, county_cost.CURVE_DAYS, curves, _COLOURS[reading], reading.capitalize())
    if published is not None:
        ax.axhline(
            published, color="black", linestyle=":", label="The paper's total", clip_on=False
        )
    ax.set(xlabel="Day", ylim=(0, 1), xlim=(0, 60))
    ax.yaxis.set_major_formatter(PercentFormatter(1))


def plot_herd_immunity(study: CountyCost) -> Figure:
    """The paper's Fig 3: 20% coverage, with herd immunity and without."""
    figure, ((left, right),) = panels(1, 2, 10, 3.4, sharey=True)
    _draw(left, study, AS_PUBLISHED, 0.2, 0.4)
    _draw(right, study, NO_HERD, 0.2, 0.8)
    left.set(title="(a) With herd immunity", ylabel="Infected so far")
    right.set_title("(b) Without")
    left.legend(frameon=False)
    return figure


def plot_coverages(study: CountyCost) -> Figure:
    """The paper's Fig 4, with mass action beside it."""
    figure, (axes,) = panels(1, 4, 11, 3.4, sharey=True)
    for ax, (coverage, published) in zip(axes, county_cost.PUBLISHED_INFECTED.items(), strict=True):
        _draw(ax, study, MASS_ACTION, coverage, None)
        _draw(ax, study, AS_PUBLISHED, coverage, published)
        ax.set(title=f"{coverage:.0%} vaccinated", xlim=(0, county_cost.CURVE_DAYS[-1]))
    axes[0].set_ylabel("Infected so far")
    axes[-1].legend(frameon=False)
    return figure


def plot_costs(study: CountyCost) -> Figure:
    """The paper's Fig 5, under each rule of transmission."""
    figure, (axes,) = panels(1, 3, 11, 4, sharey=True)
    for ax, reading in zip(axes, (AS_PUBLISHED, MASS_ACTION, ONE_CASE), strict=True):
        rows: Any = study.programmes[study.programmes["reading"] == reading]
        draw_costs(ax, cost_kinds(rows), [f"{share:.0%}" for share in rows["coverage"]])
        ax.vlines(range(len(rows)), rows["total_cost_low"], rows["total_cost_high"], colors="black")
        best = int(np.argmax(rows["best"]))
        top = np.nanmax(rows[["total_cost", "total_cost_high"]].iloc[best])
        ax.annotate("lowest", (best, top), (0, 4), textcoords="offset points", ha="center")
        ax.set(title=reading.capitalize(), xlabel="Coverage")
        ax.tick_params("x", labelsize=9)
        ax.label_outer()
    axes[0].legend(frameon=False, reverse=True)
    return figure
