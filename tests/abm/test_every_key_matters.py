"""No key is accepted and then ignored."""

import pytest

from epilanes import abm
from epilanes.abm.scenario.messages import scenario_keys
from support import BASE, BUSY

LEAKY = {"vaccine.action": "leaky"}
GRID = {"space.kind": "grid"}
MATRIX = {"space.kind": "age-matrix", "space.ages_years": [0, 20]}
MATRIX["space.daily_contacts"] = [[5, 1], [1, 2]]
FILE = {"space.kind": "edges", "space.file": "one.csv", "seeding.infections": 2}
COLUMNS = FILE | {"space.from_columns": "a", "space.to_columns": "b"}
CALENDAR = {"days": None, "step_days": None, "start_year": 2000, "end_year": 2003}
CALENDAR["vaccination.routine"] = {
    "first": {"age_months": 9, "coverage": 0.5},
    "primed": {"age_months": 15, "coverage": 0.5},
}
CALENDAR["vaccination.campaigns.primed"] = {
    "year": 2000,
    "every_years": 2,
    "ages_years": [0, 5],
    "coverage": 0.8,
}
COVERAGE = CALENDAR | {"vaccination.routine.first.series": "MCV1"}
COVERAGE |= {"vaccination.coverage_file": "coverage.csv", "vaccination.coverage_unit": "share"}

# Each key's new value, and what else must be set for it to apply.
CHANGES = {
    "days": (90, {}),
    "step_days": (2, {}),
    "seed": (2, {}),
    "population.size": (400, {}),
    "population.country": ("Japan", {}),
    "population.year": (2090, {}),
    "population.immunity": (0.1, {}),
    "population.only_susceptible": (True, {"disease.maternal_days": None}),
    "disease.latent_days": (4, {}),
    "disease.infectious_days": (4, {}),
    "disease.r0": (4, {}),
    "disease.transmission_rate": (0.7, {"disease.transmission_rate": 0.8, "disease.r0": None}),
    "disease.immunity_days": (4, {}),
    "disease.maternal_days": (400, {}),
    "disease.case_fatality": (0.5, {}),
    "disease.classes.NAME.susceptibility": (0.1, {}),
    "disease.classes.NAME.infectiousness": (0.1, {}),
    "disease.classes.NAME.infectious_days": (9, {}),
    "disease.classes.NAME.initial_share": (0.7, {}),
    "disease.class_after_recovery": ("naive", {}),
    "space.kind": ("age-matrix", {}),
    "space.ages_years": ([0, 10], MATRIX),
    "space.daily_contacts": ([[1, 1], [1, 9]], MATRIX),
    "space.mean_degree": (4, {"space.kind": "random"}),
    "space.file": ("two.csv", FILE),
    "space.from_columns": ("c", COLUMNS | {"space.file": "wide.csv"}),
    "space.to_columns": ("c", COLUMNS | {"space.file": "wide.csv"}),
    "space.weight_column": ("c", COLUMNS | {"space.file": "wide.csv"}),
    "space.header": (True, FILE),
    "space.width": (10, GRID),
    "space.height": (10, GRID),
    "space.torus": (False, GRID),
    "space.moves_per_day": (1, GRID),
    "space.cell_capacity": (1, GRID | {"space.moves_per_day": 1}),
    "seeding.infections": (9, {}),
    "vaccine.action": ("leaky", {}),
    "vaccine.efficacy": (0.1, {}),
    "vaccine.infectiousness_reduction": (0.9, LEAKY),
    "vaccine.protection_days": (4, {}),
    "vaccination.initial_coverage": (0.6, {}),
    "vaccination.initial_ages_years": ([0, 5], {}),
    "economics.dose_cost_usd": (1, {}),
    "economics.case_cost_usd": (1, {}),
    "disease.importation_rate": (0.001, {}),
    "disease.seasonality": (0.5, {}),
    "disease.season_peak_day": (180, {"disease.seasonality": 0.5}),
    "economics.dalys_per_case": (1, {}),
    "economics.discount_rate": (0.1, {}),
    "start_year": (2001, CALENDAR),
    "end_year": (2002, CALENDAR),
    "run_in_years": (2, CALENDAR),
    "population.size_year": (2003, CALENDAR),
    "population.national_share": (0.5, CALENDAR),
    "vaccination.routine.NAME.age_months": (20, CALENDAR),
    "vaccination.routine.NAME.coverage": (0.1, CALENDAR),
    "vaccination.routine.NAME.relative": (True, CALENDAR),
    "vaccination.routine.NAME.dependence": (1, CALENDAR),
    "vaccination.routine.NAME.series": ("MCV1", COVERAGE),
    "vaccination.campaigns.NAME.ages_years": ([0, 15], CALENDAR),
    "vaccination.campaigns.NAME.coverage": (0.1, CALENDAR),
    "vaccination.campaigns.NAME.year": (2001, CALENDAR),
    "vaccination.campaigns.NAME.month": (1, CALENDAR),
    "vaccination.campaigns.NAME.every_years": (1, CALENDAR),
    "vaccination.campaigns.NAME.last_year": (2000, CALENDAR),
    "vaccination.unreached": (0.4, CALENDAR),
    "vaccination.coverage_file": (
        "coverage.csv",
        COVERAGE | {"vaccination.coverage_file": None, "vaccination.coverage_unit": None},
    ),
    "vaccination.coverage_unit": ("percent", COVERAGE),
    "vaccination.campaign_file": ("campaigns.csv", CALENDAR),
    "vaccination.date_order": (
        "day-first",
        CALENDAR | {"vaccination.campaign_file": "campaigns.csv"},
    ),
    "vaccination.files_until_year": (2000, COVERAGE),
    "economics.campaign_dose_cost_usd": (5, CALENDAR),
    "economics.from_year": (2002, CALENDAR),
    "lanes.ages_years": ([0, 5], {}),
}


def test_no_key_is_left_out():
    assert set(scenario_keys()) - set(CHANGES) == {"format_version", "title", "strategies"}


def outcome(engine, overrides):
    if engine == "cohort":
        model = abm.CohortModel(BASE, **overrides)
    else:
        model = abm.EpidemicModel(BASE, replicate=0, **overrides).run()
    return model.summary | {"seed": None, "lanes": model.lanes.susceptible.values.tolist()}


CASES = [("agents", key) for key in CHANGES] + [
    ("cohort", key)
    for key, (_, context) in CHANGES.items()
    if key != "seed" and context.get("space.kind", "age-matrix") == "age-matrix"
]


@pytest.mark.parametrize(("engine", "key"), CASES)
def test_changing_it_changes_the_outcome(engine, key, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, jump in (("one.csv", 1), ("two.csv", 2)):
        (tmp_path / name).write_text("".join(f"{i},{i + jump}\n" for i in range(40)))
    (tmp_path / "wide.csv").write_text(
        "a,b,c\n" + "".join(f"{i},{i + 1},{i // 3}\n" for i in range(40))
    )
    (tmp_path / "coverage.csv").write_text("iso3,vaccine,year,coverage_pct\nKEN,MCV1,1999,0.9\n")
    (tmp_path / "campaigns.csv").write_text(
        "iso3,start date,age_group,coverage_pct\nKEN,2/11/2001,1-9 Y,90\nUGA,2/22/2001,1-9 Y,90\n"
    )
    value, context = CHANGES[key]
    before = outcome(engine, BUSY | context)
    assert before == outcome(engine, BUSY | context)
    assert before != outcome(engine, BUSY | context | {key.replace("NAME", "primed"): value})
