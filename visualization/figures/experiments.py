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
from .drawing import in_full, legend_beside, panels, plain
from .palette import CARE_COLOUR, HEALTH_COLOURS, LANE_COLOUR_MAPS, QUEUE_COLOUR, strategy_style

_MOST_LINES = 4  # a second key with more values than this makes a heat map
_MOST_TICKS = 12


def plot_sweep(found: Sweep, measure: str = "infections", heat: bool | None = None) -> Figure:
    """Plot one measure of a sweep against the scenario keys that were varied.

    For a key with a list of values, the figure shows the mean at each value, in a band that holds
    90% of the runs. For a key that was sampled, each dot is the mean of one sample. A sweep of
    exactly two listed keys is drawn in one panel. Any other sweep has a panel for each key.

    Args:
        found: The sweep, from `abm.sweep` or `abm.load_sweep`.
        measure: A numeric column of the sweep's `summary`, such as "deaths" or "attack_rate".
        heat: For a sweep of two listed keys, whether to draw a heat map of the means instead of
            lines. By default, a heat map is drawn if there would be more than four lines.

    Returns:
        A new Matplotlib figure.

    Raises:
        InputError: If `found` is not a `Sweep`, or if its summary has no such measure.

    Example:
        >>> from epilanes.visualization import plot_sweep
        >>> vary = {"vaccination.initial_coverage": [0, 0.4, 0.8]}
        >>> sweep = abm.sweep("village-mkole", vary, replicates=5)
        >>> figure = plot_sweep(sweep, "attack_rate")
        >>> figure.axes[0].lines[0].get_xdata().tolist()
        [0.0, 0.4, 0.8]
        >>> figure.savefig("sweep.png")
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
    """Plot a sensitivity analysis, which shows how much each varied input affects a measure.

    The left panel shows the share of the measure's variance that each input explains alone. The
    right panel shows each input's partial rank correlation coefficient (PRCC), with its 95%
    interval. A positive PRCC means that the measure rises as the input rises.

    Args:
        ranking: The table that `Sweep.sensitivity` returns.

    Returns:
        A new Matplotlib figure with two panels.

    Raises:
        KeyError: If the table lacks one of the columns that `Sweep.sensitivity` gives.

    Example:
        >>> from epilanes.visualization import plot_sensitivity
        >>> vary = {"vaccination.initial_coverage": "0:0.9", "disease.r0": "2:6"}
        >>> sweep = abm.sweep("village-mkole", vary, replicates=1, samples=16)
        >>> figure = plot_sensitivity(sweep.sensitivity("infections"))
        >>> [ax.get_xlabel() for ax in figure.axes]
        ['Share of the variance', 'Partial rank correlation']
        >>> figure.savefig("sensitivity.png")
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
    """Plot the cost-effectiveness acceptability curve of each option in a sweep.

    A curve gives the probability that an option is the most cost-effective one, against the
    willingness to pay to avert one disability-adjusted life year (DALY).

    Args:
        curve: The table that `Sweep.acceptability` returns.

    Returns:
        A new Matplotlib figure, with a line for each option.

    Raises:
        KeyError: If the table lacks one of the columns that `Sweep.acceptability` gives.

    Example:
        >>> from epilanes.visualization import plot_acceptability
        >>> vary = {"vaccination.initial_coverage": [0, 0.8], "economics.dose_cost_usd": "1:20"}
        >>> burden = {"economics.dalys_per_case": 0.1}
        >>> sweep = abm.sweep("village-mkole", vary, replicates=1, samples=8, **burden)
        >>> figure = plot_acceptability(sweep.acceptability())
        >>> len(figure.axes[0].lines)  # one for each coverage
        2
        >>> figure.savefig("acceptability.png")
    """
    figure, ((ax,),) = panels(1, 1, 9, 3.6)
    for index, (option, own) in enumerate(curve.groupby("option", sort=False)):
        ax.plot(
            own["usd_per_daly"], own["chance_best"], label=plain(option), **strategy_style(index)
        )
    ax.set(
        xlabel="Willingness to pay per DALY averted (US$)",
        ylabel="Probability of being\nthe most cost-effective",
    )
    ax.set_ylim(-0.02, 1.02)
    ax.margins(x=0)
    ax.xaxis.set_major_formatter(in_full())
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    legend_beside(ax)
    return figure


def plot_fit(found: Fit) -> Figure:
    r"""Plot the observed case counts together with the curve that was fitted to them.

    The darker band is the 95% interval of the fitted mean. The lighter band should hold 95% of
    the counts, so many counts outside it are a sign of a poor fit.

    Args:
        found: The fit, from `abm.fit`.

    Returns:
        A new Matplotlib figure.

    Example:
        >>> from pathlib import Path
        >>> from epilanes.visualization import plot_fit
        >>> rows = ["week,cases", "1,12", "2,70", "3,260", "4,310", "5,120", "6,30"]
        >>> _ = Path("cases.csv").write_text("\n".join(rows))
        >>> town = abm.load_scenario("county-flu", days=42, step_days=7, **{"care.pathway": "off"})
        >>> fit = abm.fit(town, "cases.csv", {"disease.r0": (1, 10)}, trials=50)
        >>> figure = plot_fit(fit)
        >>> figure.axes[0].get_xlabel()
        'Week'
        >>> figure.savefig("fit.png")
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
    ax.plot(band["time"], band["observed"], "o", color="black", markersize=4, label="Observed")
    if isinstance(cases.labels[0], int):
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    else:
        ax.xaxis.set_major_formatter(ConciseDateFormatter(AutoDateLocator()))
    ax.set(xlabel=cases.unit.capitalize(), ylabel=plain(cases.column), ylim=(0, None))
    ax.yaxis.set_major_formatter(in_full())
    legend_beside(ax, reverse=True)
    return figure
