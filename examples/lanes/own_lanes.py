"""Lanes of your own for the agents: each is a function of the table of the living."""

from epilanes import abm

model = abm.EpidemicModel(
    "country-measles",
    rng=1,
    own_lanes={
        "twice_dosed": lambda people: people.doses >= 2,
        "missed": lambda people: (people.doses == 0) & (people.health == "susceptible"),
    },
    start_year=2000,
    end_year=2020,
    **{"population.size": 20_000, "vaccination.routine.second.coverage": {2005: 0, 2015: 0.8}},
).run()

# They are scaled to the real population, and work wherever the built-in lanes do.
shares = abm.as_shares(model.lanes)
for year in (2005, 2012, 2020):
    cell = shares.sel(time=year, age=2)
    print(f"Two-year-olds in {year}: {cell.twice_dosed:.0%} twice dosed, {cell.missed:.0%} missed")
