"""The figures of the polio study."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from ....abm.model import EpidemicModel
from ....abm.studies import polio_networks, polio_rows
from ....abm.studies.polio_networks import PolioNetworks
from ..drawing import in_full, line_and_band, panels
from ..palette import CARE_COLOUR, STRATEGY_COLOURS
from ..spaces import draw_people, links_of

_DRAWN = {
    "(a) Fully connected": "complete",
    "(b) Random": "random",
    "(c) Scale-free": "scale-free",
    "(d) All-in-range": "all-in-range",
    "(e) Small-world": "small-world",
}
_FOLLOWED = (
    *("Fully connected", "Random, K=10", "Scale-free, K=10", "All-in-range, K=50"),
    *("Small-world (P=0.05), K=50", "Mixing-site 1, K=50", "Mixing-site 2, K=50", "Mixing-site 3"),
)
_HEADINGS = ("Detection day", "Peak day", "Duration", "Infections", "Peak", "Paralysed")


def figures(study: PolioNetworks) -> dict[str, Figure]:
    """Return the study's figures, by file name without the extension."""
    return {
        "figure-1": plot_networks(),
        "figure-3": plot_outbreaks(study),
        "agreement": plot_agreement(study),
    }


def context(study: PolioNetworks) -> dict[str, Any]:
    """Return the extra values that the report's template needs."""
    return {
        "headings": dict(zip(polio_rows.MEASURES, _HEADINGS, strict=True)),
        "tolerances": {row.network: polio_rows.tolerances(row) for row in polio_rows.ROWS},
        "effort": polio_networks.QUICK if study.quick else polio_networks.FULL,
        "other_effort": polio_networks.FOR_OTHER_READINGS,
    }


def plot_networks() -> Figure:
    """The paper's Fig 1: five networks of 20 people with 6 links each."""
    figure, (axes,) = panels(1, len(_DRAWN), 11, 2.6)
    turns = np.linspace(0, 2 * np.pi, 20, endpoint=False)
    ring = 0.5 + np.column_stack([np.cos(turns), np.sin(turns)]) / 2
    for ax, (title, kind) in zip(axes, _DRAWN.items(), strict=True):
        settings: dict[str, Any] = {"population.size": 20, "days": 1, "seeding.infections": 0}
        settings |= {"space.kind": kind, "space.mean_degree": None if kind == "complete" else 6}
        settings["space.rewiring_probability"] = 0.1 if kind == "small-world" else None
        space = EpidemicModel("polio-outbreak", replicate=0, **settings).space
        points = space.positions() if space.has_places else ring
        draw_people(ax, points, links_of(space), np.zeros(20), {0: ("", CARE_COLOUR)})
        ax.set_title(title, fontsize=10)
    return figure


def plot_outbreaks(study: PolioNetworks) -> Figure:
    """The paper's Fig 3: infections of the fully susceptible, and paralysis, on eight networks."""
    figure, ((top,), (bottom,)) = panels(2, 1, 11, 7.5, sharex=True)
    for name, colour in zip(_FOLLOWED, (*STRATEGY_COLOURS, "#7A4FA3"), strict=True):
        if len(curves := study.curves[name]):
            days, naive, paralysed = curves[0, 0], curves[:, 1], curves[:, 2]
            line_and_band(top, days[1:], np.diff(naive) / np.diff(days), colour, name)
            line_and_band(bottom, days, paralysed, colour, name)
    cohorts = study.cohort_curves
    style: dict[str, Any] = {"color": "black", "linestyle": ":", "label": "Differential equations"}
    top.plot(cohorts["day"], cohorts["naive_cases"].diff() / cohorts["day"].diff(), **style)
    bottom.plot(cohorts["day"], cohorts["paralytic_cases"], **style)
    top.set(title="(a) Infections of the fully susceptible", ylabel="Per day", ylim=(0, None))
    bottom.set(title="(b) Paralytic cases so far", xlabel="Day", ylim=(0, None))
    bottom.margins(x=0)
    top.margins(x=0)
    top.legend(frameon=False, ncols=2)
    return figure


def plot_agreement(study: PolioNetworks) -> Figure:
    """Each row's die-out and infections: the paper's, and ours with its interval."""
    figure, (axes,) = panels(1, 2, 11, 7, sharey=True)
    table: Any = study.networks
    places = np.arange(len(table))
    for ax, name, label in zip(
        axes, ("die_out", "infections"), ("Share that die out", "Infections"), strict=True
    ):
        ours, published = table[name], table[f"{name}_published"]
        ax.hlines(places, table[f"{name}_low"], table[f"{name}_high"], colors=CARE_COLOUR)
        ax.plot(ours, places, "o", color=CARE_COLOUR, label="Ours, with its 95% interval")
        ax.plot(published, places, "x", color="black", label="Published")
        ax.set(xlabel=label, xlim=(0, 1.04 * max(ours.max(), published.max())))
        ax.xaxis.set_major_formatter(in_full())
        ax.grid(axis="y", color="#EEF1F4")
    axes[0].set_yticks(places, [row.name for row in polio_rows.ROWS], fontsize=9)
    axes[0].invert_yaxis()
    figure.legend(
        *axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False
    )
    return figure
