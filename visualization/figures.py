"""Matplotlib figures of a run. They use no global state, so they are safe in a server."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter, StrMethodFormatter

from ..abm.errors import InputError, suggest
from ..agents import Health
from .palette import HEALTH_COLOURS, HEALTH_LABELS
from .series import health_curves, heat

BAND = (0.05, 0.95)
_PEOPLE = "{x:,.10g}"


def plot_curves(timeseries: pd.DataFrame, ax: Axes | None = None) -> Figure:
    """The people in each state over time. Replicates give their median, and a band for 90%.

    Args:
        timeseries: `Results.timeseries`, or `model.datacollector.get_model_vars_dataframe()`.
        ax: Where to draw. By default, on a new figure.

    Example:
        >>> plot_curves(abm.run("village-mkole", 20).timeseries).savefig("curves.png")
    """
    figure, ax = _canvas(ax, 9, 3.8)
    columns: Any = timeseries
    for health, people in health_curves(columns).items():
        by_day = pd.Series(people).groupby(timeseries["day"].to_numpy())
        colour, median = HEALTH_COLOURS[health], by_day.median()
        if len(median) < len(timeseries):
            low, high = (by_day.quantile(share) for share in BAND)
            ax.fill_between(median.index, low, high, color=colour, alpha=0.15, linewidth=0)
        ax.plot(median.index, median, color=colour, label=HEALTH_LABELS[health], linewidth=2)
    ax.set(xlabel="Day", ylabel="People")
    ax.margins(x=0)
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(StrMethodFormatter(_PEOPLE))
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def plot_lane(lanes: xr.Dataset, name: str = "infections", ax: Axes | None = None) -> Figure:
    """One lane as a heat map over time and age. Replicates give their mean.

    Example:
        >>> plot_lane(model.lanes, "susceptible").savefig("susceptible.png")
    """
    if name not in lanes.data_vars:
        raise InputError(f'There is no lane "{name}". {suggest(name, map(str, lanes))}')
    lane = lanes[name]
    picture = heat(lane.mean("replicate") if "replicate" in lane.dims else lane)
    figure, ax = _canvas(ax, 5.6, 3.8)
    rows = np.arange(len(picture.age_labels) + 1)
    mesh = ax.pcolormesh(
        picture.day_edges,
        rows,
        picture.values,
        cmap=picture.colour_map,
        vmin=0,
        vmax=picture.values.max() or 1,
        rasterized=True,
    )
    ax.set_yticks(rows[:-1] + 0.5, picture.age_labels, fontsize=8)
    ax.set(xlabel="Day", ylabel="Age (years)", title=name.replace("_", " ").capitalize())
    ticks = MaxNLocator(5, integer=True)
    figure.colorbar(mesh, ax=ax, label=picture.unit.capitalize(), ticks=ticks, format=_PEOPLE)
    return figure


def plot_outbreak_sizes(summary: pd.DataFrame) -> Figure:
    """How many replicates reached each attack rate."""
    figure, ax = _canvas(None, 9, 2.4)
    rates = summary["attack_rate"].to_numpy()
    bins = np.linspace(0, max(1, rates.max()), 51).tolist()
    ax.hist(rates, bins=bins, color=HEALTH_COLOURS[Health.INFECTIOUS])
    ax.set(xlabel="Infections, as a share of the population", ylabel="Replicates")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    return figure


def _canvas(ax: Axes | None, width: float, height: float) -> tuple[Any, Axes]:
    if ax is None:
        ax = Figure(figsize=(width, height), layout="constrained").add_subplot()
    ax.spines[["top", "right"]].set_visible(False)
    return ax.figure, ax
