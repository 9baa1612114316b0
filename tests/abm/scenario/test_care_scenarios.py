"""How a pathway is written, and what is refused."""

import pytest

from epilanes import abm
from support import (
    BASE,
    STANDARD,
)


def test_the_presets_pathway_is_the_standard_one():
    assert (
        abm.load_scenario("county-flu").care.stages
        == abm.load_scenario(BASE, **STANDARD).care.stages
    )


def test_a_part_of_a_standard_value_can_be_changed_but_the_value_not_removed():
    scenario = abm.load_scenario(BASE, **STANDARD, **{"care.stages.hospital.cost_usd.high": 900})
    assert scenario.care.stages["hospital"].cost_usd.expected == (430 + 900) / 2
    with pytest.raises(abm.InputError, match="cannot be removed"):
        abm.load_scenario(scenario, **{"care.stages.hospital.cost_usd": None})


@pytest.mark.parametrize(
    ("stages", "message"),
    [
        (
            {"a": {"next": {"recovered": 0.5, "dead": 0.4}}},
            r"care.stages.a.next .* add up to 0.9\. They must add up to 1",
        ),
        ({"a": {"next": {"recovered": {0: 1, 5: 0.7}, "dead": 0}}}, "add up to 0.7 from age 5"),
        (
            {"a": {"next": {"recoverd": 1}}},
            'care.stages.a.next .* leads to "recoverd", which is no stage. Did you mean "recovered"',
        ),
        (
            {"a": {"next": {"b": 1}}, "b": {"next": {"c": 1}}, "c": {"next": {"b": 1, "dead": 0}}},
            "loop with no exit: b, c can go on",
        ),
        ({"a": {"next": {"a": {0: 0, 65: 1}, "dead": {0: 1, 65: 0}}}}, "no exit for those aged 65"),
        (
            {
                "a": {
                    "next": {"dead": 1},
                    "capacity": 1,
                    "longest_queue": 0,
                    "next_if_turned_away": {"a": 1},
                }
            },
            "no exit",
        ),
        (
            {"a": {"next": {"dead": 1}}, "b": {"next": {"dead": 1}}},
            "care.stages.b .* is never reached",
        ),
        (
            {"a": {"next": {"dead": 1}, "capacity": 1, "longest_wait_days": 1}},
            "next_if_turned_away is missing",
        ),
        ({"a": {"next": {"dead": 1}, "longest_wait_days": 1}}, "no effect without a capacity"),
        ({"a": {"next": {"dead": 1}, "capacity": 0}}, "waiting for ever"),
        ({"total": {"next": {"dead": 1}}}, "name that is taken"),
        ({"=a/b": {"next": {"dead": 1}}}, "needs another name"),
        (
            {"a": {"next": {"dead": 1}, "cost_usd": {"distribution": "uniform", "mean": 5}}},
            "needs low and high",
        ),
        ({"hospital": {"next": {"dead": 1}}}, 'care.pathway is missing. Set it to "standard" if'),
        ({"a": {"stay_days": 1}}, "care.stages.a.next is missing"),
        ({"hospital": {"capacty": 1}}, 'Did you mean "care.stages.hospital.capacity"'),
    ],
)
def test_a_pathway_that_cannot_work_gets_a_clear_error(stages, message):
    with pytest.raises(abm.InputError, match=message):
        abm.load_scenario(BASE, **{"care.stages": stages})
