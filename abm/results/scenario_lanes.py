"""The extra lanes that a scenario's care pathway and disease outcomes add to the results."""

from typing import NamedTuple

from ..scenario.schema import Scenario

# The blocks of rows in `OutcomeCounts`, each with a row for every stage. The first two are stocks.
# After the blocks come a row for lost work, and a row for each outcome.
BLOCKS = IN_STAGE, WAITING, VISITS, TURNED_AWAY, COST = range(5)
WORK_DAYS_LOST = "work_days_lost"


class Lane(NamedTuple):
    """An extra lane. It is also a curve, and if it is a flow, it is a column of the summary."""

    name: str
    meaning: str
    row: int
    flow: bool
    units: str = "persons"


def own_lanes(scenario: Scenario) -> list[Lane]:
    """List a scenario's extra lanes, in the order of their rows."""
    stages, lanes = scenario.care.walked, []
    for number, (name, stage) in enumerate(stages.items()):
        limited, priced = stage.capacity is not None, stage.cost_usd is not None
        blocks = (
            (f"in_{name}", f"in the stage {name}", True),
            (f"waiting_for_{name}", f"in the queue for {name}", limited),
            (f"{name}_visits", f"entries to {name}", True),
            (f"{name}_turned_away", f"turned away from {name}", limited),
            (f"{name}_cost", f"cost of {name}", priced),
        )
        for block, (lane, meaning, kept) in enumerate(blocks):
            if kept:
                row, units = block * len(stages) + number, "USD" if block == COST else "persons"
                lanes.append(Lane(lane, meaning, row, block >= VISITS, units))
    work_row = len(BLOCKS) * len(stages)
    if stages:
        lanes.append(Lane(WORK_DAYS_LOST, "days of work lost", work_row, True, "person-days"))
    for row, name in enumerate(scenario.disease.outcomes, work_row + 1):
        lanes.append(Lane(f"{name}_cases", f"{name} cases", row, True))
    return sorted(lanes, key=lambda lane: lane.row)
