"""Add your own transmission rule and your own outbreak response to a model.

All three runs have the same seed, so each intervention is tried on the same outbreak.
"""

from epilanes import abm


def schools_closed(contact: abm.Contact) -> float:
    """Return the probability that a contact infects.

    From day 20, transmission between two children of school age falls by 90%.
    """
    pupils = all(5 <= person.age < 15 for person in (contact.source, contact.target))
    return 0.1 if pupils and contact.day >= 20 else 1.0


def ring_vaccination(model: abm.EpidemicModel) -> None:
    """Isolate each case, and vaccinate the case's neighbours who have had no dose."""
    for case in model.agents.select(lambda person: person.health == "infectious"):
        case.isolate(days=7)
        model.vaccinate(other for other in case.neighbours if other.doses == 0)


plain = abm.EpidemicModel("village-mkole", rng=1)
closed = abm.EpidemicModel("village-mkole", rng=1, transmission_rule=schools_closed)
ringed = abm.EpidemicModel("village-mkole", rng=1)
ringed.schedule_action(ring_vaccination, day=30, every_days=2)

for name, model in (("No response", plain), ("Schools closed", closed), ("Rings", ringed)):
    summary = model.run().summary
    print(f"{name}: {summary['infections']} infections, {summary['doses']} doses")
