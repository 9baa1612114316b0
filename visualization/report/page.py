"""Fills in the reports' templates."""

import base64
import io
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from ... import __version__
from ...abm.experiments.comparison import Comparison
from ...abm.experiments.results import Results
from ...abm.scenario.writing import provenance
from ...abm.studies import memory_lanes_claims
from ...abm.studies.memory_lanes import AS_SET, MemoryLanes
from .. import policy_figures
from ..figures import plot_curves, plot_lane, plot_outbreak_sizes, plot_yearly
from .numbers import comparison_rows, headlines

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
)


def png(figure: Figure) -> bytes:
    """A figure as an image file's content."""
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
    return image.getvalue()


def _embedded(image: Figure | bytes) -> str:
    content = image if isinstance(image, bytes) else png(image)
    return f"data:image/png;base64,{base64.b64encode(content).decode()}"


def _render(template: str, **values: Any) -> str:
    return _TEMPLATES.get_template(template).render(
        embedded=_embedded, version=__version__, **values
    )


def render_report(results: Results) -> str:
    """A run's report, with its figures inside it."""
    lanes, replicates, yearly = results.mean_lanes, len(results.summary), results.scenario.years
    shown = ["infections", "susceptible", "immune"] + ([] if yearly else ["infectious"])
    shown += [name for name in ("doses", "deaths") if lanes[name].any()]
    return _render(
        "run.html",
        scenario=results.scenario,
        stamp=results.lanes.attrs,
        engine=results.engine,
        notes=results.notes,
        people=round(results.summary.loc[0, "population"]),
        replicates=replicates,
        on_network=results.summary["network_r0"].count() > 0,
        headlines=headlines(results),
        curves=plot_yearly(results.lanes) if yearly else plot_curves(results.timeseries),
        sizes=plot_outbreak_sizes(results.summary) if replicates > 1 and not yearly else None,
        lanes={name: plot_lane(lanes, name) for name in shown},
    )


def render_comparison(comparison: Comparison) -> str:
    """A comparison's report."""
    scenario, table = comparison.scenario, comparison.table
    priced = table["dalys"].to_numpy().any() and table["total_cost"].to_numpy().any()
    return _render(
        "comparison.html",
        scenario=scenario,
        stamp=provenance(scenario, None, comparison.engine, comparison.notes),
        engine=comparison.engine,
        notes=comparison.notes,
        replicates=int(table.loc[0, "replicates"]),
        rows=comparison_rows(comparison),
        curves=policy_figures.plot_strategies(comparison.infections, bool(scenario.years)),
        plane=policy_figures.plot_plane(table) if priced else None,
    )


def render_memory_lanes(study: MemoryLanes, figures: dict[str, bytes]) -> str:
    """The memory-lanes study's report."""
    varied = study.sensitivity.query("variation != @AS_SET", local_dict={"AS_SET": AS_SET})
    return _render(
        "memory_lanes.html",
        study=study,
        scenario=next(iter(study.scenarios.values())),
        figures=figures,
        limits=memory_lanes_claims,
        variations={
            name: rows.to_dict("records") for name, rows in varied.groupby("variation", sort=False)
        },
    )


def memory_lanes_figures(study: MemoryLanes) -> dict[str, bytes]:
    """The study's figures, by file name."""
    return {
        "figure-1.png": png(policy_figures.plot_matrices(study)),
        "figure-2.png": png(policy_figures.plot_programmes(study)),
        "figure-4.png": png(policy_figures.plot_outcomes(study)),
        "agreement.png": png(policy_figures.plot_agreement(study)),
    }
