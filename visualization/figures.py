"""Matplotlib figures of a run. They use no global state, so they are safe in a server."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator, PercentFormatter, StrMethodFormatter

from ..abm.errors import InputError, suggest
from ..abm.lanes.dataset import is_yearly
from ..agents import Health
from .palette import HEALTH_COLOURS, HEALTH_LABELS
from .series import health_curves, heat, yearly_heat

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
        _line_and_band(ax, by_day, HEALTH_COLOURS[health], HEALTH_LABELS[health])
    ax.set(xlabel="Day", ylabel="People")
    ax.margins(x=0)
    ax.set_ylim(bottom=0)
    ax.yaxis.set_major_formatter(StrMethodFormatter(_PEOPLE))
    ax.legend(frameon=False, loc="center left", bbox_to_anchor=(1, 0.5))
    return figure


def plot_yearly(lanes: xr.Dataset) -> Figure:
    """A calendar run's infections, deaths and doses in each year, and its susceptible share."""
    totals = lanes[["infections", "deaths", "doses", "susceptible", "population"]].sum("age")
    totals["susceptible"] = totals["susceptible"] / totals["population"]
    panels = {
        "infections": ("Infections", Health.INFECTIOUS),
        "deaths": ("Deaths", Health.DEAD),
        "doses": ("Doses", Health.PROTECTED),
        "susceptible": ("Susceptible, at the year's end", Health.SUSCEPTIBLE),
    }
    figure = Figure(figsize=(9, 5), layout="constrained")
    for index, (name, (title, health)) in enumerate(panels.items(), 1):
        _, ax = _canvas(figure.add_subplot(2, 2, index), 0, 0)
        _line_and_band(ax, totals[name].to_series().groupby("time"), HEALTH_COLOURS[health], title)
        ax.set_title(title, fontsize=11)
        ax.set_ylim(bottom=0)
        ax.xaxis.set_major_locator(MaxNLocator(7, integer=True, steps=[1, 2, 5, 10]))
        ax.yaxis.set_major_formatter(
            PercentFormatter(1) if name == "susceptible" else EngFormatter()
        )
    return figure


def _line_and_band(ax: Axes, by_time: Any, colour: str, label: str) -> None:
    median = by_time.median()
    if by_time.size().max() > 1:
        low, high = (by_time.quantile(share) for share in BAND)
        ax.fill_between(median.index, low, high, color=colour, alpha=0.15, linewidth=0)
    ax.plot(median.index, median, color=colour, label=label, linewidth=2)


def plot_lane(lanes: xr.Dataset, name: str = "infections", ax: Axes | None = None) -> Figure:
    """One lane as a heat map over time and age. Replicates give their mean.

    Example:
        >>> plot_lane(model.lanes, "susceptible").savefig("susceptible.png")
    """
    if name not in lanes.data_vars:
        raise InputError(f'There is no lane "{name}". {suggest(name, map(str, lanes))}')
    if "replicate" in lanes.dims:
        lanes = lanes.mean("replicate", keep_attrs=True)
    picture = yearly_heat(lanes, name) if is_yearly(lanes) else heat(lanes[name])
    figure, ax = _canvas(ax, 5.6, 3.8)
    rows = np.arange(len(picture.age_labels) + 1)
    mesh = ax.pcolormesh(
        picture.time_edges,
        rows,
        picture.values,
        cmap=picture.colour_map,
        vmin=0,
        vmax=picture.values.max() or 1,
        rasterized=True,
    )
    every = 5 if len(rows) > 25 else 1
    ax.set_yticks(rows[:-1:every] + 0.5, picture.age_labels[::every], fontsize=8)
    ax.set(
        xlabel="Year" if is_yearly(lanes) else "Day",
        ylabel="Age (years)",
        title=name.replace("_", " ").capitalize(),
    )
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
