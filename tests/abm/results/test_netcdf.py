"""`lanes.nc` follows the CF conventions, and still opens to what the run gave."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr

from epilanes import abm
from epilanes.abm.common.output_folders import write_folder
from epilanes.abm.experiments.result_files import result_writers
from support import BASE

RUNS = {
    "days": ("village-mkole", 1, {"days": 70, "step_days": 30, "lanes.ages_years": [0, 5, 15]}),
    "costs": ("county-flu", 2, {"population.size": 500, "days": 20}),
    "places": ("regions-tanzania", 1, {"engine": "cohort", "end_year": 2002}),
}


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    found = {}
    for name, (config, replicates, keys) in RUNS.items():
        results, folder = abm.run(config, replicates, **keys), tmp_path_factory.mktemp(name)
        write_folder(folder, result_writers(results))
        found[name] = (results, folder)
    return found


def as_stored(folder):
    return xr.load_dataset(Path(folder, "lanes.nc"), decode_cf=False)


@pytest.mark.parametrize("name", RUNS)
def test_xarray_and_load_results_give_the_runs_own_values_and_types(written, name):
    results, folder = written[name]
    opened = xr.load_dataset(folder / "lanes.nc")
    assert list(opened.data_vars) == list(results.lanes.data_vars)
    for key, variable in results.lanes.variables.items():
        assert opened[key].variable.equals(variable)
        assert opened[key].dtype == variable.dtype or variable.dtype.kind == "U"
    xr.testing.assert_identical(abm.load_results(folder).lanes, results.lanes)
    # Writing has left the run's own lanes as they were.
    assert results.lanes.infections.units == "persons"
    assert list(results.lanes.time.attrs) == ["long_name"]


@pytest.mark.parametrize("name", RUNS)
def test_every_variable_has_a_name_and_a_unit_that_udunits_knows(written, name):
    stored = as_stored(written[name][1])
    assert stored.Conventions == "CF-1.11"
    for key, variable in stored.drop_vars(["time_bounds", "age_bounds"]).variables.items():
        assert variable.attrs["long_name"]
        known = {"count", "1", "day", "year", "degrees_north", "degrees_east"}
        assert key == "place" or variable.attrs["units"] in known
    for key in ("time", "age", "time_bounds", "age_bounds"):
        assert "_FillValue" not in stored[key].attrs


def test_costs_and_lost_work_say_what_they_count(written):
    stored = as_stored(written["costs"][1])
    lanes = (stored.infections, stored.hospital_cost, stored.work_days_lost)
    assert [(lane.units, lane.counted_in) for lane in lanes] == [
        ("count", "persons"),
        ("1", "USD"),
        ("day", "person-days"),
    ]


def test_a_day_ends_its_period_and_an_age_starts_its_class(written):
    stored = as_stored(written["days"][1])
    assert (stored.time.units, stored.age.units) == ("day", "year")
    assert stored[stored.time.bounds].values.tolist() == [[0, 0], [0, 30], [30, 60], [60, 70]]
    assert stored[stored.age.bounds].values.tolist() == [[0, 5], [5, 15], [15, np.inf]]
    assert stored.infections.cell_methods == "time: sum"
    assert stored.susceptible.cell_methods == "time: point"


def test_a_year_starts_its_period_and_its_stocks_are_at_the_end(written):
    results, folder = written["places"]
    stored = as_stored(folder)
    assert stored.time.units == "year"
    assert stored.time_bounds.values.tolist() == [[2000, 2001], [2001, 2002], [2002, 2003]]
    assert stored.susceptible.cell_methods == "time: point (at the end of the year)"
    assert (stored.latitude.units, stored.longitude.units) == ("degrees_north", "degrees_east")
    assert stored.infections.attrs["coordinates"] == "latitude longitude"
    shares = abm.as_shares(xr.load_dataset(folder / "lanes.nc"))
    xr.testing.assert_equal(shares, abm.as_shares(results.lanes))


def test_a_sweeps_keys_have_units_and_a_short_run_moves_no_bound(tmp_path):
    vary = {
        "days": [45, 60],
        "space.kind": ["complete"],
        "disease.latent_days": [2],
        "disease.importation_rate": [0],
        "disease.r0": "2:4",
    }
    found = abm.sweep(BASE, vary, 1, samples=2, lanes=True, out=tmp_path, step_days=30)
    stored = as_stored(tmp_path)
    assert [stored[key].attrs.get("units") for key in vary] == ["day", None, "day", "day-1", "1"]
    assert stored.time_bounds.values.tolist() == [[0, 0], [0, 30], [30, 45], [30, 60]]
    opened = xr.load_dataset(tmp_path / "lanes.nc")
    xr.testing.assert_equal(opened.drop_dims("bounds"), found.lanes)


@pytest.mark.parametrize(("key", "value"), [("step_days", 7), ("lanes.ages_years", [0, 5])])
def test_strategies_whose_cells_differ_cannot_share_one_set_of_bounds(tmp_path, key, value):
    (path := tmp_path / "s.toml").write_text(
        f'based_on = "village-mkole"\ndays = 14\n[strategies.a]\n[strategies.b]\n"{key}" = {value}\n'
    )
    with pytest.raises(abm.InputError, match="while the strategies differ"):
        abm.sweep(path, {"strategy": "all"}, 1, lanes=True)
    found = abm.sweep(path, {"strategy": "all"}, 1, lanes=True, **{key: value})
    assert found.lanes.infections.notnull().all()
