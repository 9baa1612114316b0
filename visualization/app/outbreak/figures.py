"""The Outbreak page's charts: curves, the reproduction number, a lane and the care pathway."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ....abm.scenario import ENDS
from ....agents import Health
from ...figures.palette import CARE_COLOUR, HEALTH_COLOURS, HEALTH_LABELS
from ...figures.series import health_curves, heat
from ..charts import Chart, heat_map, line, lines
from .run import Run

LANES = ("infections", "infectious", "susceptible", "immune")
_COMPARED = (Health.SUSCEPTIBLE, Health.INFECTIOUS, Health.RECOVERED)
_STYLES = ("solid", "dashed")


def _days_shown(run: Run) -> float:
    """Return the end of the time axis. It doubles as needed, so a short outbreak fills it."""
    last = run.model.config.last_day
    return min(
        (each for each in last / 2.0 ** np.arange(8) if each >= max(run.model.day, 60)),
        default=last,
    )


def curves(runs: Sequence[Run], equations: Any = None) -> Chart:
    """Chart the people in each state. A second run, or the equations' solution, is dashed."""
    first, series = runs[0], []
    others = [equations] if equations is not None else [run.curves for run in runs[1:]]
    for style, recorded in zip(_STYLES, [first.curves, *others], strict=False):
        series += [
            line(
                HEALTH_LABELS[health] if style == "solid" else "",
                HEALTH_COLOURS[health],
                recorded["day"],
                people,
                style=style,
            )
            for health, people in health_curves(recorded).items()
            if style == "solid" or health in _COMPARED
        ]
    dashed = "the equations" if equations is not None else runs[-1].name
    title = "People in each state" + f" (dashed: {dashed})" * bool(others)
    shown = {"x_range": [0, _days_shown(first)], "y_high": len(first.inspector.health_codes)}
    return lines("curves", title, ("Day", "People"), series, legend=False, **shown)


def reproduction(runs: Sequence[Run]) -> Chart:
    """Chart the effective reproduction number. The outbreak grows while it is above 1."""
    now = runs[0].reproduction[-1]
    series = [
        line(run.name, CARE_COLOUR, run.curves["day"], run.reproduction, style=style)
        for style, run in zip(_STYLES, runs, strict=False)
    ]
    title = "Reproduction number (Rt)" + (": too few cases" if np.isnan(now) else f": {now:.1f}")
    shown = {"x_range": [0, _days_shown(runs[0])], "y_high": 2, "rule": 1, "legend": False}
    return lines("reproduction", title, ("Day", "Per case"), series, **shown)


def lane(run: Run, name: str) -> Chart:
    """Chart one memory lane up to the current day."""
    days = _days_shown(run)
    picture = heat(run.inspector.lane(name), round(days / run.model.config.days_per_step))
    return heat_map("lane", f"The {name} lane", picture, ("Day", "Age"), x_high=days)


def care_flow(run: Run) -> dict[str, Any]:
    """Lay out the stages of care from left to right, and count the moves between them."""
    scenario, counts = run.model.config, run.counts
    stages = scenario.care.walked
    names = [*stages, *ENDS]
    ways = {
        (number, names.index(target))
        for number, stage in enumerate(stages.values())
        for _, table in stage.branchings()
        for target in table
    } | run.moves.keys()
    columns = _columns(sorted(ways), scenario.care.first_number, len(stages))
    boxes, total = [], 0.0
    for number, name in enumerate(names):
        if name in ENDS:
            texts = [f"{sum(n for (_, to), n in run.moves.items() if to == number):,}"]
        else:
            total += (usd := counts.get(f"{name}_cost", 0))
            waiting = counts.get(f"waiting_for_{name}", 0)
            texts = [f"{counts[f'in_{name}']:,} now, {counts[f'{name}_visits']:,} in all"]
            extras = [f"${usd:,.0f}"] * (f"{name}_cost" in counts) + [
                f"{waiting:,} waiting"
            ] * bool(waiting)
            texts += [", ".join(extras)] * bool(extras)
        label = name.replace("_", " ").capitalize()
        boxes.append({"label": label, "lines": texts, "column": columns[number]})
    doses = counts["doses"] * scenario.economics.dose_cost_usd
    return {
        "title": f"Care has cost US${total:,.0f}" + f", and doses US${doses:,.0f}" * bool(doses),
        "boxes": boxes,
        "ways": [[*way, run.moves[way]] for way in sorted(ways) if way[0] != way[1]],
        "colour": CARE_COLOUR,
    }


def _columns(ways: list[tuple[int, int]], first: int, stages: int) -> list[int]:
    finished: list[int] = []
    seen: set[int] = set()

    def visit(stage: int) -> None:
        seen.add(stage)
        for source, target in ways:
            if source == stage and target < stages and target not in seen:
                visit(target)
        finished.insert(0, stage)

    visit(first)
    columns = [0] * stages
    for place, stage in enumerate(finished):  # a path back to an earlier stage is ignored
        columns[stage] = max(
            (columns[s] + 1 for s in finished[:place] if (s, stage) in ways), default=0
        )
    return columns + [max(columns) + 1] * len(ENDS)
