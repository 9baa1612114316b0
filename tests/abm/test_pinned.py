"""A seed gives the results that it gave in the first release."""

import pytest

from pinning import COHORT_PRECISION, agent_cases, agents_pin, cohort_cases, cohort_pin, pinned

PINS = pinned()


@pytest.mark.parametrize("case", agent_cases())
def test_the_agents_history_is_as_pinned(case):
    found, pin = agents_pin(case), dict(PINS[f"agents {case}"])
    assert found.pop("history") == pin.pop("history")
    assert found == pytest.approx(pin, rel=1e-10)


@pytest.mark.parametrize("case", cohort_cases())
def test_the_cohorts_lanes_are_as_pinned(case):
    found, pin = cohort_pin(case), PINS[f"cohort {case}"]
    assert {name: found[name] for name in pin} == pytest.approx(pin, rel=COHORT_PRECISION, abs=1e-6)


def test_no_pinned_case_has_been_dropped():
    cases = [f"agents {case}" for case in agent_cases()]
    assert {*cases, *(f"cohort {case}" for case in cohort_cases())} == set(PINS)
