"""Refuses scenarios that the cohort engine cannot run, and notes its approximations."""

from ..common.errors import InputError
from ..scenario.care import Care
from ..scenario.schema import Scenario


def check_cohorts_can_run(scenario: Scenario) -> None:
    """Refuse what only the agents can do."""
    _check_no_queues(scenario.care)
    _check_no_response(scenario)
    _check_mixing(scenario)


def approximations(scenario: Scenario) -> list[str]:
    """Notes on where its results will differ from those of very many agents."""
    notes, disease = [], scenario.disease
    kills = any(scenario.case_fatality.values())
    if scenario.care.walked:
        notes.append(
            "The cohort engine counts a case's care and its cost at the time of the infection."
        )
    cuts = any(stage.contact_reduction for stage in scenario.care.walked.values())
    if cuts or scenario.care.decides_deaths:
        notes.append(
            "The cohort engine spreads the contacts that a case loses to care or to death evenly "
            "over their infectious period. Where those are many, its epidemic comes at another "
            "time than the agents'."
        )
    if scenario.care.walked and (kills or scenario.years):
        notes.append(
            "The cohort engine counts the whole of a case's care, also where a death from outside "
            "the pathway would cut it short. The agents stop at the death."
        )
    is_late = any(each.delay_days.mean for each in disease.outcomes.values())
    if is_late and disease.immunity_days is not None and (kills or scenario.care.decides_deaths):
        notes.append(
            "The cohort engine counts a late outcome also where a later infection would kill "
            "first. The agents do not."
        )
    return notes


def _check_no_queues(care: Care) -> None:
    """Refuse a stage with a capacity, since a queue needs individual people."""
    for name, stage in care.walked.items():
        if stage.capacity is not None:
            raise InputError(
                f"The cohort engine cannot run care.stages.{name}.capacity. Who finds a place "
                "depends on who came before, and a cohort has no queue. Use the agents, or remove "
                "the capacity."
            )


def _check_mixing(scenario: Scenario) -> None:
    """Refuse a space in which a person's risk depends on who their neighbours are."""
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
