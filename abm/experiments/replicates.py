"""Independent runs of one scenario."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from ..arguments import whole_number
from ..errors import InputError
from ..lanes.dataset import bytes_per_run
from ..model import EpidemicModel
from ..scenario.loading import Config, resolve
from ..scenario.schema import Scenario
from ..scenario.writing import provenance
from .results import Results
from .runner import run_jobs

MOST_LANE_BYTES = 4 * 10**9

Progress = Callable[[float], object]


class _Run(NamedTuple):
    summary: dict[str, Any]
    curves: pd.DataFrame
    lanes: xr.Dataset


def run(
    config: Config,
    replicates: int = 1,
    *,
    strategy: str | None = None,
    workers: int | None = 1,
    progress: Progress | None = None,
    **overrides: Any,
) -> Results:
    """Run a scenario's replicates, numbered from 0, as `epilanes run` does.

    Args:
        config: A preset's name, the path of a scenario file, or a `Scenario`.
        replicates: How many.
        strategy: One of the scenario's strategies.
        workers: How many processes to use; None for as many as help. The results are the same.
            With more than one, a script needs the usual `if __name__ == "__main__":`.
        progress: Called now and then with the share of the work that is done.
        **overrides: Scenario values by dotted key, such as `seed`.

    Example:
        >>> run("village-mkole", 20, strategy="mass").summary["attack_rate"].mean()
    """
    scenario = resolve(config, strategy, overrides)
    return run_scenario(scenario, strategy, replicates, workers, progress or (lambda _: None))


def run_scenario(
    scenario: Scenario,
    strategy: str | None,
    replicates: int,
    workers: int | None,
    progress: Progress,
) -> Results:
    """`run`, for a scenario whose strategy is applied already."""
    replicates = whole_number(replicates, "replicates", least=1)
    if workers is not None:
        workers = whole_number(workers, "workers", least=1)
    if (size := replicates * bytes_per_run(scenario)) > MOST_LANE_BYTES:
        raise InputError(
            f"The lanes of {replicates:,} replicates would take {size / 1e9:,.1f} GB, and the "
            f"limit is {MOST_LANE_BYTES / 1e9:g}. Run fewer, lengthen step_days, or set fewer "
            "ages, as in lanes.ages_years = [0, 5, 15]."
        )

    summaries, curves, lanes = [], [], xr.Dataset()
    for index, each in enumerate(_runs(scenario, replicates, workers, progress)):
        summaries.append(each.summary)
        curves.append(each.curves)
        if replicates == 1:
            lanes = each.lanes
            continue
        if index == 0:  # filled in place, since joining at the end would need the memory twice
            lanes = each.lanes.expand_dims(replicate=range(replicates)).copy(deep=True)
        for name, lane in each.lanes.items():
            lanes[name].data[index] = lane.data
    lanes.attrs = provenance(scenario, strategy)
    summary = pd.DataFrame(summaries).astype({"network_r0": float})
    return Results(scenario, strategy, summary, pd.concat(curves, ignore_index=True), lanes)


def _runs(
    scenario: Scenario, replicates: int, workers: int | None, progress: Progress
) -> Iterator[_Run]:
    # The first runs here: it finds bad input, and compiles the engine once for all the workers.
    yield _run_one(scenario, 0, lambda share: progress(share / replicates))
    others = run_jobs(partial(_run_one, scenario), range(1, replicates), workers)
    for done, each in enumerate(others, 2):
        progress(done / replicates)
        yield each


def _run_one(scenario: Scenario, replicate: int, progress: Progress | None = None) -> _Run:
    model = EpidemicModel(scenario, replicate=replicate)
    while not model.finished:
        model.step()
        if progress:
            progress(model.day / scenario.last_day)
    curves = model.datacollector.get_model_vars_dataframe()
    curves.insert(0, "replicate", replicate)
    return _Run(model.summary, curves, model.lanes)
