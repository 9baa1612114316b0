import errno
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
import xarray as xr
from pandas.testing import assert_frame_equal

from epilanes import abm
from epilanes.abm.common.output_folders import text_writer, write_folder
from support import BASE, ROOT

FORMAT_1 = ROOT / "tests" / "fixtures" / "results-format-1"


def test_results_of_format_1_open_whole():
    results = abm.load_results(FORMAT_1)
    assert results.strategy == "mass"
    assert results.scenario == abm.load_scenario(FORMAT_1 / "scenario.toml")
    assert dict(results.lanes.sizes) == {"replicate": 2, "time": 4, "age": 3}
    final = results.timeseries.groupby("replicate").last()
    for name in ("infections", "doses"):
        totals = results.lanes[name].sum(["time", "age"]).values.tolist()
        assert totals == results.summary[name].tolist() == final[name].tolist()
        assert min(totals) > 0


def test_a_scenario_of_format_1_still_gives_its_results():
    again = abm.run(FORMAT_1 / "scenario.toml", 2)
    stored = abm.load_results(FORMAT_1)
    assert again.lanes[list(stored.lanes)].equals(stored.lanes)


def test_a_comparison_of_format_1_is_repeated_by_its_scenario():
    folder = FORMAT_1.with_name("comparison-format-1")
    stored = pd.read_csv(folder / "compare.csv")
    again = abm.compare(folder / "scenario.toml", engine="cohort")[list(stored)]
    assert_frame_equal(again, stored.fillna({"dominated_by": ""}), check_dtype=False, rtol=1e-6)


def test_a_search_of_format_1_is_repeated_by_its_scenario():
    """The scenario has a pathway, an outcome, classes, groups, births and a response."""
    folder = FORMAT_1.with_name("search-format-1")
    about = json.loads((folder / "about.json").read_text(encoding="utf-8"))
    table, runs = (pd.read_csv(folder / name) for name in ("search.csv", "summary.csv"))
    again = abm.search(folder / "scenario.toml", about["key"], table.value, 2)
    assert again.best == about["best"]
    assert_frame_equal(again.table[list(table)], table, check_dtype=False)
    assert_frame_equal(again.summary[list(runs)], runs, check_dtype=False)


def test_a_fit_of_format_1_has_a_scenario_that_runs_and_files_like_todays(epilanes):
    folder = FORMAT_1.with_name("fit-format-1")
    estimate = pd.read_csv(folder / "fit.csv").set_index("key").estimate["disease.r0"]
    assert abm.CohortModel(folder / "scenario.toml").summary["r0"] == pytest.approx(estimate, 1e-4)
    asked = ("--cases", folder / "cases.csv", "--vary", "disease.r0=1:10", "--lead-days", 0)
    epilanes("fit", folder / "scenario.toml", *asked, "--trials", 40, "--out", "again")
    for name in ("fit.csv", "band.csv", "trials.csv"):
        assert set(pd.read_csv(folder / name)) <= set(pd.read_csv(Path("again", name)))


def test_a_study_of_format_1_is_repeated_by_its_scenarios():
    folder = FORMAT_1.with_name("study-format-1")
    about = json.loads((folder / "about.json").read_text(encoding="utf-8"))
    scenarios = {name: abm.Scenario.model_validate(t) for name, t in about["scenarios"].items()}
    stored = pd.read_csv(folder / "runs.csv").query("reading == 'mass action' and coverage == 0.2")
    again = abm.run(scenarios["mass action, coverage-20"], len(stored)).summary
    for name in ("infections", "total_cost"):
        assert again[name].tolist() == pytest.approx(stored[name].tolist())


def test_missing_damaged_and_newer_results_are_named(tmp_path):
    with pytest.raises(abm.InputError, match=r"lanes.nc\" was not found"):
        abm.load_results(tmp_path)
    folder = shutil.copytree(FORMAT_1, tmp_path / "copy")
    newer = xr.load_dataset(FORMAT_1 / "lanes.nc").assign_attrs(format_version=99)
    newer.to_netcdf(folder / "lanes.nc", engine="h5netcdf")
    with pytest.raises(abm.InputError, match="Upgrade epilanes"):
        abm.load_results(folder)
    (folder / "lanes.nc").write_bytes((FORMAT_1 / "lanes.nc").read_bytes()[:500])
    with pytest.raises(abm.InputError, match="is damaged"):
        abm.load_results(folder)


def test_progress_rises_to_one():
    shares = []
    abm.run(BASE, 3, progress=shares.append, step_days=200)
    assert shares == pytest.approx([1 / 3, 2 / 3, 1])
    abm.run(BASE, progress=shares.append, step_days=200)
    assert shares[3:] == [0.5, 1]


def disk_full(path):
    path.write_text("half")
    raise OSError(errno.ENOSPC, "No space left on device")


def test_a_failed_write_leaves_nothing_behind(tmp_path):
    with pytest.raises(abm.InputError, match="No space left"):
        write_folder(tmp_path / "new" / "out", {"a": text_writer("a"), "b": disk_full})
    assert list(tmp_path.iterdir()) == []


def test_a_file_that_cannot_be_replaced_keeps_all_the_old_ones(tmp_path, monkeypatch):
    write_folder(tmp_path, dict.fromkeys("ab", text_writer("old")))
    replace = Path.replace

    def locked(source, target):
        if source == tmp_path / "b":
            raise PermissionError(errno.EACCES, "The file is open in another program")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", locked)
    with pytest.raises(abm.InputError, match="open in another program"):
        write_folder(tmp_path, dict.fromkeys("ab", text_writer("new")), force=True)
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"a": "old", "b": "old"}
