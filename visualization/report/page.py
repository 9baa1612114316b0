"""Fills in the report's template."""

import base64
import io
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from matplotlib.figure import Figure

from ...abm.experiments.results import Results
from ..figures import plot_curves, plot_lane, plot_outbreak_sizes
from .numbers import headlines

_TEMPLATES = Environment(
    loader=FileSystemLoader(Path(__file__).parent), autoescape=True, undefined=StrictUndefined
)


def render_report(results: Results) -> str:
    """The report, with its figures inside it."""
    lanes, replicates = results.mean_lanes, len(results.summary)
    shown = ["infections", "infectious", "susceptible", "immune"]
    shown += [name for name in ("doses", "deaths") if lanes[name].any()]
    return _TEMPLATES.get_template("report.html").render(
        scenario=results.scenario,
        stamp=results.lanes.attrs,
        people=int(results.summary.loc[0, "population"]),
        replicates=replicates,
        on_network=results.summary["network_r0"].count() > 0,
        headlines=headlines(results),
        curves=_embedded(plot_curves(results.timeseries)),
        sizes=_embedded(plot_outbreak_sizes(results.summary)) if replicates > 1 else None,
        lanes={name: _embedded(plot_lane(lanes, name)) for name in shown},
    )


def _embedded(figure: Figure) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150, metadata={"Software": None})
    return f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
