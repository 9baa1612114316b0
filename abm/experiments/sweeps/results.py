"""What a sweep found, read from its store."""

import tomllib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice, product
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ...common.errors import InputError, suggest
from ...results.summary import as_table
from ...scenario.schema import Scenario
from ..intervals import means_with_intervals
from .acceptability import acceptability_curve
from .design import Grid, label
from .lanes import stacked
from .sensitivity import rank_inputs
from .store import FILE, Store

_MEASURES = ("infections", "attack_rate", "peak_infectious", "peak_day", "duration_days")
_MEASURES += ("deaths", "doses", "dalys", "total_cost")
_ROWS_AT_A_TIME = 500  # as dicts, rows take ten times the memory
_MOST_NOTES = 20


@dataclass(frozen=True, eq=False)
class Sweep:
    """What `sweep` found, or a folder opened with `load_sweep`.

    Attributes:
        summary: A row for each run, with a column for each varied key. One that failed has its
            `error`, and no numbers.
        lanes: If they were asked for, over the listed keys, `sample`, `replicate`, time and age.
        scenario: That of the first values, with each sampled key at its median.
        engine: "agents" or "cohort".
        notes: What the runs assumed.
    """

    summary: pd.DataFrame
    lanes: xr.Dataset | None
    scenario: Scenario
    engine: str
    notes: list[str]
    _grid: Grid
    _about: dict[str, Any]

    def __repr__(self) -> str:
        return f"<Sweep of {', '.join(self.keys)}: {len(self.summary):,} runs>"

    @property
    def keys(self) -> list[str]:
        """The varied keys."""
        return self._grid.keys

    @property
    def failures(self) -> pd.DataFrame:
        """The runs that failed, with their errors."""
        return self.summary.loc[self.summary["error"].notna(), [*self.keys, "replicate", "error"]]

    @property
    def table(self) -> pd.DataFrame:
        """A row for each set of values: the main measures' means, with their 95% intervals."""
        cases = [column for column in self.summary if str(column).endswith("_cases")]
        return self._means([m for m in (*_MEASURES, *cases) if m in self.summary])

    def _means(self, measures: list[str]) -> pd.DataFrame:
        runs: Any = self.summary[self.summary["error"].isna()]
        points = runs.groupby(runs.index // self._grid.replicates)
        names = points[[c for c in (*self.keys, "sample") if c in runs]].first()
        means = means_with_intervals(points[measures])
        return pd.concat([names, points.size().rename("replicates"), means], axis=1)

    def _check_measure(self, measure: str) -> None:
        numbers = self.summary.select_dtypes(["number", "bool"]).columns.drop(self.keys, "ignore")
        if measure not in numbers:
            raise InputError(
                f'The summary has no measure "{measure}". {suggest(str(measure), numbers)}'
            )

    def sensitivity(self, measure: str = "infections") -> pd.DataFrame:
        """The varied keys, ranked by the share of a measure's variance that each explains alone.

        Example:
            >>> found.sensitivity("deaths")[["key", "variance_share", "prcc"]]
        """
        self._check_measure(measure)
        means = self._means([measure]).dropna(subset=measure)
        inputs = {key: means[key].infer_objects() for key in self.keys}
        return rank_inputs(inputs, list(self._grid.listed), means[measure])

    def acceptability(self, thresholds_usd: Iterable[float] | None = None) -> pd.DataFrame:
        """At each worth of a DALY, the share of the samples in which each option is the best buy.

        The options are the combinations of the listed values, such as the strategies.

        Example:
            >>> found.acceptability([0, 100, 500])
        """
        listed = self._grid.listed
        options = [
            ", ".join(str(label(value)) for value in values) for values in product(*listed.values())
        ]
        if len(options) < 2 or not self._grid.sampled:
            raise InputError(
                "An acceptability curve needs options to choose among, such as strategy=all, and "
                "an uncertain input, such as disease.r0=12:18."
            )
        every_point = range(self._grid.runs // self._grid.replicates)
        means = self._means(["total_cost", "dalys"]).reindex(every_point)
        costs, dalys = (
            means[name].to_numpy(float).reshape(len(options), -1)
            for name in ("total_cost", "dalys")
        )
        whole = np.isfinite(costs).all(axis=0)  # a sample counts only if every option ran in it
        if not (costs[:, whole].any() and dalys[:, whole].any()):
            raise InputError(
                "An acceptability curve needs costs and DALYs. Set economics.dose_cost_usd and "
                "economics.dalys_per_case."
            )
        return acceptability_curve(options, costs[:, whole], dalys[:, whole], thresholds_usd)


def grid_of(store: Store) -> Grid:
    """The values as they were first drawn, which no later SciPy can change."""
    assert store.about is not None
    return Grid(store.about["listed"], store.about["sampled"], store.about["replicates"])


def read_sweep(store: Store) -> Sweep:
    """All that is in a store, whether or not the sweep has finished."""
    about, grid = dict(store.about or {}), grid_of(store)
    summary = _summary(store, grid)
    notes = list(dict.fromkeys([*about["notes"].splitlines(), *store.notes()]))
    if len(notes) > _MOST_NOTES:  # a note that quotes a sampled value comes once for each sample
        notes[_MOST_NOTES:] = [f"There are {len(notes) - _MOST_NOTES:,} more notes in {FILE}."]
    if len(failed := summary["error"].dropna()):
        notes.append(f"{len(failed):,} of {grid.runs:,} runs failed. The first: {failed.iloc[0]}")
    if len(summary) < grid.runs:
        notes.append(f"Only {len(summary):,} of the {grid.runs:,} runs have been made.")
    about["notes"] = "\n".join(notes)
    lanes = None
    if about["lanes"]:
        stamp = {key: value for key, value in about.items() if type(value) in (str, int)}
        lanes = stacked(grid, store.lanes).assign_attrs(stamp)
    scenario = Scenario.model_validate(tomllib.loads(about["scenario"]))
    return Sweep(summary, lanes, scenario, about["engine"], notes, grid, about)


def _summary(store: Store, grid: Grid) -> pd.DataFrame:
    stored, parts = store.summaries(), []
    for rows in iter(lambda: dict(islice(stored, _ROWS_AT_A_TIME)), {}):
        parts.append(as_table(rows.values()).set_axis(list(rows)))
    found = pd.concat(parts) if parts else pd.DataFrame(index=pd.Index([], dtype=int))
    places = dict(
        zip(grid.shape, np.unravel_index(found.index, [*grid.shape.values()]), strict=True)
    )
    varied = {k: pd.Series(map(label, v)).to_numpy()[places[k]] for k, v in grid.listed.items()}
    varied |= {key: np.array(values)[places["sample"]] for key, values in grid.sampled.items()}
    varied |= {name: places[name] for name in ("sample", "replicate") if name in places}
    errors: Any = found.get("error", pd.Series(None, found.index, object))
    numbers = found.drop(columns=[*varied, "error"], errors="ignore")
    if "died_out" in numbers and errors.notna().any():
        numbers["died_out"] = numbers["died_out"].astype("boolean")
    return pd.concat([pd.DataFrame(varied, found.index), numbers], axis=1).assign(error=errors)


def load_sweep(folder: str | PathLike[str]) -> Sweep:
    """Open the folder of a sweep, finished or not.

    Example:
        >>> load_sweep("results/village-mkole-sweep").sensitivity()
    """
    if Path(folder, FILE).is_file():
        with Store(Path(folder)) as store:
            if store.about is not None:
                return read_sweep(store)
    raise InputError(f'"{folder}" holds no sweep. Name a folder that has a {FILE}.')
