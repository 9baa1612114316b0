"""Matplotlib helpers for the figures. They use no global state, so they are safe in a server."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from ...abm.experiments import BAND


def figure_and_axes(ax: Axes | None, width: float, height: float) -> tuple[Any, Axes]:
    """Return the given axes and their figure, or make new ones if `ax` is None."""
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
    """Escape a user's text, so that Matplotlib does not take it for maths or a hidden label."""
    return " " + str(text).replace("$", r"\$")


def in_full() -> StrMethodFormatter:
    """Return a formatter that writes numbers in full, for an axis of people or dollars."""
    return StrMethodFormatter("{x:,.10g}")


def line_and_band(ax: Axes, times: Any, runs: Any, colour: str, label: str, **style: Any) -> None:
    """Draw the median of `runs[replicate, time]`, and a band that holds 90% of the replicates."""
    if len(runs) > 1:
        low, high = pd.DataFrame(runs).quantile(list(BAND)).to_numpy()
        ax.fill_between(times, low, high, color=colour, alpha=0.15, linewidth=0)
    if len(runs):
        ax.plot(times, pd.DataFrame(runs).median(), color=colour, label=label, linewidth=2, **style)


def legend_beside(ax: Axes, **options: Any) -> None:
    """Put the legend to the right of the axes, where it hides no line."""
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5), **options)
