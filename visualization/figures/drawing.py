"""What all figures are made of. None of it uses global state, so it is safe in a server."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from ...abm.experiments import BAND


def figure_and_axes(ax: Axes | None, width: float, height: float) -> tuple[Any, Axes]:
    """The user's axes, or a new figure's."""
    if ax is None:
        ax = Figure(figsize=(width, height), layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return ax.figure, ax


def panels(
    rows: int, columns: int, width: float, height: float, **options: Any
) -> tuple[Figure, Any]:
    """A new figure, and its grid of axes."""
    figure = Figure(figsize=(width, height), layout="constrained")
    axes = figure.subplots(rows, columns, squeeze=False, **options)
    for ax in axes.flat:
        figure_and_axes(ax, 0, 0)
    return figure, axes


def plain(text: object) -> str:
    """A user's word, which Matplotlib must not take for mathematics or for a hidden label."""
    return " " + str(text).replace("$", r"\$")


def in_full() -> StrMethodFormatter:
    """For an axis of people or dollars."""
    return StrMethodFormatter("{x:,.10g}")


def line_and_band(ax: Axes, times: Any, runs: Any, colour: str, label: str, **style: Any) -> None:
    """The median of `runs[replicate, time]`, and for several, a band that holds 90% of them."""
    if len(runs) > 1:
        low, high = pd.DataFrame(runs).quantile(list(BAND)).to_numpy()
        ax.fill_between(times, low, high, color=colour, alpha=0.15, linewidth=0)
    if len(runs):
        ax.plot(times, pd.DataFrame(runs).median(), color=colour, label=label, linewidth=2, **style)


def legend_beside(ax: Axes, **options: Any) -> None:
    """Where it hides no line."""
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), **options)
