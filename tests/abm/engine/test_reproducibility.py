"""One seed is one epidemic, whatever else changes."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

from epilanes import abm
from support import BASE, BUSY, SPACES, make

each_space = pytest.mark.parametrize("space", SPACES.values(), ids=SPACES)


def with_programmes(settings):
    model = make(settings, transmission_rule=lambda contact: 0.5 if contact.target.age > 30 else 1)
    model.schedule_action(
        lambda m: m.isolate(m.health == "infectious", days=2.5), 3.3, every_days=9
    )
    model.schedule_action(lambda m: m.vaccinate(m.ages < 10), 14)
    model.schedule_action(lambda m: m.infect(m.rng.integers(500, size=3)), 0, every_days=30)
    return model


@each_space
@pytest.mark.parametrize("build", [make, with_programmes])
def test_the_steps_length_changes_nothing(space, build):
    daily, *others = (build(BUSY | space | {"step_days": days}).run() for days in (1, 7, 30, 0.37))
    assert daily.counts["infections"] > 100
    for model in others:
        assert model.day == 100
        assert_frame_equal(model.history, daily.history, check_exact=True)
        assert model.summary == daily.summary
        assert model.lanes.infections.sum("time").equals(daily.lanes.infections.sum("time"))
    weekly = others[0].lanes
    assert weekly.time.values.tolist() == [*range(0, 100, 7), 100]
    assert weekly.immune.equals(daily.lanes.immune.sel(time=weekly.time))


@each_space
def test_looking_at_a_model_changes_nothing(space):
    watched = make(BUSY | space)
    while watched.running:
        watched.step()
        assert len(watched.agents) == len(watched.space.agents) > watched.counts["infectious"]
    unwatched = make(BUSY | space).run()
    assert_frame_equal(watched.history, unwatched.history, check_exact=True)
    assert watched.lanes.identical(unwatched.lanes)


def infected(model):
    return set(model.run().transmissions.person)


@each_space
@pytest.mark.parametrize("action", ["leaky", "all-or-nothing"])
def test_more_vaccination_only_ever_spares_people(space, action):
    """It would not, if one person's dose changed another's random numbers."""
    settings = space | {"vaccine.action": action, "vaccine.efficacy": 0.8, "disease.r0": 4}
    settings |= {"disease.latent_days": 0.002, "disease.infectious_days": 0.005, "days": 1}
    none, some, most = (
        infected(make(settings | {"vaccination.initial_coverage": share}))
        for share in (0, 0.2, 0.6)
    )
    assert most < some < none


def test_a_strategy_changes_nothing_before_it_starts_nor_anyones_durations():
    plain, treated = make({"space.kind": "random"}), make({"space.kind": "random"})
    treated.schedule_action(lambda m: m.vaccinate(range(0, 500, 2)), 15)
    before, after = plain.run().history, treated.run().history
    assert_frame_equal(before[before.day < 15], after[after.day < 15])

    def latent_days(history):
        days = history.pivot(index="person", columns="what", values="day")
        return (days["became infectious"] - days["infected"]).dropna()

    assert 50 < len(latent_days(after)) < len(latent_days(before))
    np.testing.assert_allclose(latent_days(after), latent_days(before)[latent_days(after).index])


def fingerprint(**arguments):
    return abm.EpidemicModel(BASE, **arguments).run().history.day.sum()


def test_seed_and_replicate_together_fix_the_run():
    pairs = [(seed, replicate) for seed in range(6) for replicate in range(6)]
    assert len({fingerprint(rng=seed, replicate=replicate) for seed, replicate in pairs}) == 36
    assert fingerprint(rng=3) == fingerprint(rng=np.int64(3), replicate=0) == fingerprint(seed=3)
    assert fingerprint(replicate=2) == fingerprint(rng=BASE.seed, replicate=2)
    assert fingerprint(rng=np.random.default_rng(1)) == fingerprint(rng=np.random.default_rng(1))


def test_an_unseeded_model_is_fresh_and_can_be_repeated():
    first, second = abm.EpidemicModel(BASE).run(), abm.EpidemicModel(BASE).run()
    assert first.config.seed != second.config.seed
    assert_frame_equal(abm.EpidemicModel(first.config, replicate=0).run().history, first.history)
