"""What the cohort engine cannot run, and why."""

from ..errors import InputError
from ..scenario.care import Care
from ..scenario.schema import Scenario


def check_cohorts_can_run(scenario: Scenario) -> None:
    """Refuse what only the agents can do."""
    _check_no_queues(scenario.care)
    _check_no_response(scenario)
    _check_mixing(scenario)


def _check_no_queues(care: Care) -> None:
    """Refuse a capacity, which only people can fill."""
    for name, stage in care.walked.items():
        if stage.capacity is not None:
            raise InputError(
                f"The cohort engine cannot run care.stages.{name}.capacity. Who finds a place "
                "depends on who came before, and a cohort has no queue. Use the agents, or remove "
                "the capacity."
            )


def _check_mixing(scenario: Scenario) -> None:
    """Refuse a space whose people the cohorts cannot stand for."""
    if not scenario.space.mixes:
        raise InputError(
            f'The cohort engine cannot run space.kind = "{scenario.space.kind}". There, a '
            "person's risk depends on who their neighbours are, and a cohort knows only people's "
            'ages. Use the agents, or set space.kind to "complete", "age-matrix" or "regions".'
        )


def _check_no_response(scenario: Scenario) -> None:
    """Refuse a response, which follows reports of single cases."""
    if scenario.response.acts:
        raise InputError(
            "The cohort engine cannot run a [response], which picks out people one by one. Use the "
            "agents, or vaccination.initial_coverage in its place."
        )
