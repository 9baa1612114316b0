"""Show that one region with low vaccine coverage can keep measles going in a country.

The two runs have the same national coverage. In the first run, every region has 96%. In the
second, Tabora has 50%, and the other regions have more to make up for it.
"""

from epilanes import abm
from epilanes.visualization import plot_places

# Children get one dose, which always protects. After the first cases, no infection is imported.
BASE = {"start_year": 2000, "end_year": 2030, "run_in_years": 0, "vaccine.efficacy": 1}
BASE |= {"disease.importation_rate": 0, "seeding.infections": 100, "disease.r0": 12}
BASE |= {"population.immunity": {0: 0, 1: 0.96}, "vaccination.routine.first.coverage": 0.96}

even = abm.CohortModel("regions-tanzania", **BASE).lanes
people = even.population.sel(time=2000).sum("age")
share = float(people.sel(place="Tabora") / people.sum())
uneven = abm.CohortModel(
    "regions-tanzania",
    **BASE
    | {
        "vaccination.routine.first.coverage": (0.96 - 0.5 * share) / (1 - share),
        "vaccination.routine.first.coverage_by_place": {"Tabora": 0.5},
    },
).lanes

for name, lanes in (("96% everywhere", even), ("50% in Tabora, and more elsewhere", uneven)):
    late = lanes.infections.sel(time=slice(2020, None)).sum(["time", "age"])
    print(f"{name}: {lanes.doses.sum():.0f} doses, {late.sum():.0f} cases from 2020,", end=" ")
    print(f"{late.drop_sel(place='Tabora').sum():.0f} of them outside Tabora")
plot_places(uneven).savefig("regions.png")
