"""Figures of sweeps and fits."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter

from ...abm.common import InputError
from ...abm.experiments import BAND, Fit, Sweep, check_sweep_measure, fitted_cases, sweep_grid
from ...agents import Health
from .canvas import in_full, legend_beside, panels, plain
from .palette import CARE_COLOUR, HEALTH_COLOURS, LANE_COLOUR_MAPS, QUEUE_COLOUR, strategy_style

_MOST_LINES = 4  # a second key with more values than this makes a heat map
_MOST_TICKS = 12


def plot_sweep(found: Sweep, measure: str = "infections", heat: bool | None = None) -> Figure:
    """A measure against the varied keys: means in bands for 90% of the runs, or a heat map.

    Args:
        found: From `abm.sweep`.
        measure: A column of its summary.
        heat: Whether two listed keys make a heat map. By default they do if both have many values.

    Example:
        >>> plot_sweep(abm.sweep("village-mkole", {"seeding.infections": [1, 5]})).savefig("s.png")
    """
    if not isinstance(found, Sweep):
        raise InputError(f"plot_sweep takes a Sweep, not a {type(found).__name__}.")
    check_sweep_measure(found, measure)
    runs: Any = found.summary.dropna(subset=measure).astype({measure: float})
    sampled = sweep_grid(found).sampled
    keys = sorted(found.keys, key=lambda key: (not _is_numeric(runs[key]), -runs[key].nunique()))
    if len(keys) == 2 and not sampled:
        figure, ((ax,),) = panels(1, 1, 9, 4.2)
        if runs[keys[1]].nunique() > _MOST_LINES if heat is None else heat:
            _heat_map(ax, runs, found.keys, measure)
            return figure
        for index, (value, own) in enumerate(runs.groupby(keys[1], sort=False)):
            _bands(ax, own, keys[0], measure, label=plain(value), **strategy_style(index + 1))
        legend_beside(ax, title=plain(keys[1]))
        return figure
    columns = min(len(keys), 3)
    rows = math.ceil(len(keys) / columns)
    figure, axes = panels(rows, columns, 9, 3.8 if rows == 1 else 2.8 * rows, sharey=True)
    for ax, key in zip(axes.flat, found.keys, strict=False):
        if key in sampled:
            means = runs.groupby("sample")[[key, measure]].mean()
            ax.scatter(means[key], means[measure], 14, CARE_COLOUR, alpha=0.7, linewidths=0)
            _name_axes(ax, key, measure)
        else:
            _bands(ax, runs, key, measure, color=CARE_COLOUR)
    for index, ax in enumerate(axes.flat):
        ax.set_visible(index < len(keys))
        ax.yaxis.label.set_visible(index % columns == 0)
    return figure


def _is_numeric(values: Any) -> bool:
    return values.dtype.kind in "iuf"


def _name_axes(ax: Axes, key: str, measure: str) -> None:
    ax.set(xlabel=plain(key), ylabel=plain(measure))
    ax.yaxis.set_major_formatter(in_full())


def _bands(ax: Axes, runs: Any, key: str, measure: str, **style: Any) -> None:
    groups = runs.groupby(key, sort=_is_numeric(runs[key]))[measure]
    means, (low, high) = groups.mean(), map(groups.quantile, BAND)
    if _is_numeric(runs[key]):
        ax.fill_between(means.index, low, high, color=style["color"], alpha=0.15, linewidth=0)
        ax.plot(means, marker="o", markersize=4, **style)
    else:
        places = np.arange(len(means)) + 0.08 * len(ax.lines)
        ax.vlines(places, low, high, color=style["color"], alpha=0.3, linewidth=6)
        ax.plot(places, means, "o", color=style["color"], label=style.get("label"))
        ax.set_xticks(range(len(means)), list(map(plain, means.index)), rotation=20, ha="right")
    _name_axes(ax, key, measure)


def _heat_map(ax: Axes, runs: Any, keys: list[str], measure: str) -> None:
    means = runs.groupby(keys[::-1], sort=False)[measure].mean().unstack(sort=False)
    for axis, key in enumerate(keys[::-1]):
        means = means.sort_index(axis=axis) if _is_numeric(runs[key]) else means
    mesh = ax.pcolormesh(means.to_numpy(float), cmap=LANE_COLOUR_MAPS["infections"])
    for axis, values, key in zip((ax.xaxis, ax.yaxis), means.axes[::-1], keys, strict=True):
        every = math.ceil(len(values) / _MOST_TICKS)
        words = [f"{each:.4g}" if isinstance(each, float) else each for each in values[::every]]
        axis.set_ticks(np.arange(0, len(values), every) + 0.5, list(map(plain, words)))
        axis.set_label_text(plain(key))
    ax.figure.colorbar(mesh, ax=ax, label=plain(f"Mean {measure}"), format=in_full())


def plot_sensitivity(ranking: pd.DataFrame) -> Figure:
    """Each input's share of the variance, and its rank correlation, from `Sweep.sensitivity`.

    Example:
        >>> plot_sensitivity(found.sensitivity("deaths")).savefig("ranking.png")
    """
    figure, ((left, right),) = panels(1, 2, 9, 1.1 + 0.4 * len(ranking), sharey=True)
    table: Any = ranking.iloc[::-1]
    places = np.arange(len(table))
    left.barh(places, table["variance_share"], 0.6, color=CARE_COLOUR)
    left.set(xlim=(0, 1), xlabel="Share of the variance")
    left.set_yticks(places, list(map(plain, table["key"])))
    left.xaxis.set_major_formatter(PercentFormatter(1))
    right.barh(places, table["prcc"], 0.6, color=QUEUE_COLOUR)
    right.hlines(places, table["prcc_low"], table["prcc_high"], color="black", linewidth=1)
    right.axvline(0, color="#999999", linewidth=1)
    right.set(xlim=(-1, 1), xlabel="Partial rank correlation")
    return figure


def plot_acceptability(curve: pd.DataFrame) -> Figure:
    """Each option's chance of being the best buy, from `Sweep.acceptability`.

    Example:
        >>> plot_acceptability(found.acceptability()).savefig("acceptability.png")
    """
    figure, ((ax,),) = panels(1, 1, 9, 3.6)
    for index, (option, own) in enumerate(curve.groupby("option", sort=False)):
        ax.plot(
            own["usd_per_daly"], own["chance_best"], label=plain(option), **strategy_style(index)
        )
    ax.set(xlabel="Worth of a DALY averted (US$)", ylabel="Chance of being the best buy")
    ax.set_ylim(-0.02, 1.02)
    ax.margins(x=0)
    ax.xaxis.set_major_formatter(in_full())
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    legend_beside(ax)
    return figure


def plot_fit(found: Fit) -> Figure:
    """The counts, against the fitted curve and its bands.

    Example:
        >>> plot_fit(abm.fit("school.toml", "in_bed.csv", {"disease.r0": (1, 20)})).savefig("f.png")
    """
    figure, ((ax,),) = panels(1, 1, 9, 3.8)
    band: Any = found.band
    cases, colour = fitted_cases(found), HEALTH_COLOURS[Health.INFECTIOUS]
    for low, high, alpha, label in (
        ("low", "high", 0.13, "95% of counts"),
        ("fitted_low", "fitted_high", 0.3, "95% interval of the mean"),
    ):
        ax.fill_between(
            band["time"], band[low], band[high], color=colour, alpha=alpha, lw=0, label=label
        )
    ax.plot(band["time"], band["fitted"], color=colour, label="Fitted mean")
    ax.plot(band["time"], band["observed"], "o", color="black", markersize=4, label="Counted")
    if isinstance(cases.labels[0], int):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        ax.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
    ax.set(xlabel=cases.unit.capitalize(), ylabel=plain(cases.column), ylim=(0, None))
    ax.yaxis.set_major_formatter(in_full())
    legend_beside(ax, reverse=True)
    return figure
