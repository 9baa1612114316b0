"""No key is accepted and then ignored."""

import pytest

from epilanes import abm
from epilanes.abm.scenario.keys import scenario_keys
from support import BASE, BUSY, SPACES, STRAINED

pytestmark = pytest.mark.slow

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

AGENTS_ONLY = {"response.delay_days": None}  # marks a context that the cohort engine refuses
CARE = {"care.pathway": "standard"}
BEDS = STRAINED | AGENTS_ONLY
OUTCOME = {"disease.outcomes.primed.probability": 0.3, "detection.outcome": "primed"}
WANING = {"disease.classes.primed.wanes_to": "naive", "disease.classes.primed.lasts_days": 30}
MOVES = {"vaccine.action": "class-change", "vaccine.protection_days": None}
MOVES["vaccine.moves"] = {"naive": "primed"}
DOSES = {"response.vaccinate": "random"} | AGENTS_ONLY
ISOLATION = {"response.isolation_days": 5} | AGENTS_ONLY
WORLD = {"space.kind": "small-world", "population.yearly_births_per_1000": 300}
HOMES = {"space.kind": "households", "seeding.infections": 30}
VILLAGES = {"space.kind": "villages", "space.village_size": 100, "seeding.infections": 30}

PLACES = SPACES["regions"] | {"space.travel_share": 0.02}
TWO = {"space.kind": "regions", "space.file": "places.csv"}
TRIGGER = CALENDAR | {"trigger.coverage": 0.5, "trigger.birth_cohorts": 0.1}
MOTHERS = CALENDAR | {
    "vaccine.protection_days": None,
    "disease.r0": 0,
    "disease.maternal_days": 900,
}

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
    "population.ages_file": ("ages.csv", {}),
    "space.contacts_file": ("contacts.csv", {"space.kind": "age-matrix"}),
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
    "population.age_shares": ({0: 0.5, 5: 0.5}, {"population.country": None}),
    "population.yearly_births_per_1000": (50, {}),
    "disease.classes.NAME.wanes_to": ("primed", WANING),
    "disease.classes.NAME.lasts_days": (3, WANING),
    "disease.outcomes.NAME.probability": (0.1, OUTCOME),
    "disease.outcomes.NAME.classes": (["primed"], OUTCOME),
    "disease.outcomes.NAME.delay_days": (5, OUTCOME),
    "disease.outcomes.NAME.cost_usd": (5, OUTCOME),
    "disease.outcomes.NAME.dalys": (5, OUTCOME),
    "seeding.immunity_class": ("primed", {}),
    "vaccine.moves": ({"primed": "naive"}, MOVES),
    "vaccination.uptake_by_payment_usd": ({5: 1}, {}),
    "economics.work_day_cost_usd": (9, CARE),
    "care.pathway": ("standard", {}),
    "care.sick_share": (0.5, CARE),
    "care.first_stage": ("physician", CARE),
    "care.stages.NAME.stay_days": (9, CARE),
    "care.stages.NAME.cost_usd": (9, CARE),
    "care.stages.NAME.contact_reduction": (1, CARE),
    "care.stages.NAME.work_lost": (0, CARE),
    "care.stages.NAME.next": ({"dead": 1}, CARE),
    "care.stages.NAME.next_if_vaccinated": ({"dead": 1}, CARE),
    "care.stages.NAME.capacity": (9, BEDS),
    "care.stages.NAME.longest_queue": (1, BEDS),
    "care.stages.NAME.longest_wait_days": (0.5, BEDS),
    "care.stages.NAME.next_if_waited": ({"dead": 1}, BEDS),
    "care.stages.NAME.next_if_turned_away": ({"dead": 1}, BEDS),
    "detection.outcome": (None, OUTCOME),
    "detection.reported_share": (0.3, {}),
    "detection.cases": (40, {}),
    "response.start_day": (0, DOSES),
    "response.delay_days": (9, DOSES),
    "response.vaccinate": (
        "best-connected",
        DOSES | {"space.kind": "random", "response.stock_doses": 50},
    ),
    "response.ages_years": ([0, 5], DOSES),
    "response.coverage": (0.5, DOSES),
    "response.stock_doses": (50, DOSES),
    "response.doses_per_day": (5, DOSES),
    "response.ring_steps": (2, {"space.kind": "random", "response.vaccinate": "ring"}),
    "response.isolation_days": (1, ISOLATION),
    "response.isolation_share": (0.5, ISOLATION),
    "response.isolation_delay_days": (2, ISOLATION),
    "response.school_closure_days": (30, HOMES),
    "disease.maternal_days_if_vaccinated": (20, MOTHERS),
    "vaccine.boosted_days": ([900], CALENDAR),
    "space.places": ({"a": {"population": 1, "latitude": 0, "longitude": 0}}, PLACES),
    "space.by_age": (False, PLACES),
    "space.travel_share": (0.3, PLACES | {"seeding.place": "a"}),
    "space.distance_power": (0, PLACES | {"seeding.place": "a"}),
    "space.travel": ([[0, 1], [1, 0]], TWO | {"seeding.place": "a"}),
    "space.travel_file": ("travel.csv", TWO | {"seeding.place": "a"}),
    "seeding.place": ("b", PLACES),
    "vaccination.initial_coverage_by_place": ({"b": 0.9}, PLACES),
    "vaccination.routine.NAME.coverage_by_place": ({"b": 1}, TWO | CALENDAR),
    "vaccination.campaigns.NAME.places": ("b", TWO | CALENDAR),
    "trigger.coverage": (0.9, TRIGGER),
    "trigger.ages_years": ([1, 20], TRIGGER),
    "trigger.birth_cohorts": (9, TRIGGER),
    "trigger.from_year": (2003, TRIGGER),
    "space.seed": (5, AGENTS_ONLY),
    "space.contacts": ("per-person", WORLD),
    "space.rewiring_probability": (0.5, WORLD),
    "space.newborns": ("by-birth-order", WORLD),
    "space.school_ages_years": ([7, 9], HOMES),
    "space.working_share": (0.1, HOMES),
    "space.home_intensity": (3, HOMES),
    "space.household_size": (3, HOMES),
    "space.class_size": (10, HOMES),
    "space.workplace_size": (3, HOMES),
    "space.school_hours": (2, HOMES),
    "space.work_hours": (2, HOMES),
    "space.community_hours": (5, HOMES),
    "space.holidays": ([[0, 50]], HOMES),
    "space.village_size": (50, VILLAGES),
    "space.markets": (2, VILLAGES),
    "space.market_hours": (2, VILLAGES),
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
    if key != "seed" and AGENTS_ONLY.keys() - context.keys()
    if context.get("space.kind", "age-matrix") in ("age-matrix", "regions")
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
    (tmp_path / "places.csv").write_text("name,population,lat,lon\na,1,0,0\nb,2,1,1\n")
    (tmp_path / "travel.csv").write_text("from,a,b\na,0,1\nb,1,0\n")
    (tmp_path / "ages.csv").write_text("age,people\n0-9,5\n10+,1\n")
    (tmp_path / "contacts.csv").write_text("age,0-9,10+\n0-9,9,1\n10+,1,2\n")
    value, context = CHANGES[key]
    before = outcome(engine, BUSY | context)
    assert before == outcome(engine, BUSY | context)
    name = "hospital" if key.startswith("care.") else "primed"
    assert before != outcome(engine, BUSY | context | {key.replace("NAME", name): value})
