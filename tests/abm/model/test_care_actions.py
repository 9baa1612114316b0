"""A user's code on the pathway."""

import pickle

import pytest
from pandas.testing import assert_frame_equal

from epilanes import abm
from support import (
    BUSY,
    STANDARD,
    STRAINED,
    make,
)


def test_an_action_cannot_step_the_model():
    model = make(STANDARD)
    model.on_stage("hospital", lambda person: model.step())
    with pytest.raises(abm.InputError, match="cannot be called from an on_stage"):
        model.run()


def test_code_can_act_at_the_instant_that_someone_enters_a_stage():
    def run(step_days):
        model, calls = make(STANDARD | {"step_days": step_days, "space.kind": "random"}), []

        def trace(person):
            calls.append((model.day, person.unique_id, person.care))
            model.schedule_action(lambda m: m.vaccinate(person.neighbours), model.day + 0.5)

        model.on_stage("physician", trace)
        return model.run().history, calls

    history, calls = run(400)
    seen = history.query("stage == 'physician'")
    assert calls == list(zip(seen.day, seen.person, seen.stage, strict=True))
    assert set(history.query("what == 'dose'").day) == set(seen.day + 0.5)
    assert_frame_equal(history, run(1)[0])
    with pytest.raises(abm.InputError, match='Did you mean "hospital"'):
        make(STANDARD).on_stage("hospitl", print)


def test_a_chain_of_actions_in_one_instant_does_not_recurse():
    model = make(
        STANDARD | {"population.size": 3_000, "seeding.infections": 0, "disease.latent_days": 0}
    )
    model.on_stage("sick", lambda person: model.infect(min(person.unique_id + 1, 2_999)))
    assert model.infect(0) == 1
    assert model.counts["infections"] == 3_000


def test_a_model_with_a_pathway_goes_on_after_pickling():
    model = make(BUSY | STRAINED | {"space.kind": "households", "response.vaccinate": "ring"})
    for _ in range(10):
        model.step()
    copy = pickle.loads(pickle.dumps(model))
    assert_frame_equal(copy.run().history, model.run().history)
