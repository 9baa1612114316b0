"""The limits on what one visitor may ask of the server. `docs/classroom.md` lists them."""

import io
import zipfile
from contextlib import suppress
from typing import NamedTuple

from ...abm.cohorts import group_months
from ...abm.common import InputError
from ...abm.engine import variation
from ...abm.inputs import TableLimits, places_of
from ...abm.results import bytes_per_run, counted_months
from ...abm.scenario import Duration, Scenario

MOST_DRAWN = 200_000  # people
UPLOAD_BYTES = 5_000_000
SCENARIO_BYTES = 100_000
_UNPACKED_BYTES = 50_000_000
UPLOADED_TABLES = TableLimits(
    rows=200_000,
    cells=1_000_000,
    characters=10_000_000,
    characters_in_cell=2_000,
    unpacked_bytes=_UNPACKED_BYTES,
    xml_elements=3_000_000,
)


class Limits(NamedTuple):
    """The limits that differ between a server for one user and a server for a class."""

    people: int
    agents: int  # alive at once, in a country's run
    runs: int  # in one experiment
    seconds: float  # of one run in an experiment
    visitors: int

    @property
    def events(self) -> int:
        """The most events that one outbreak's history may hold."""
        return 50 * self.people


ALONE = Limits(people=MOST_DRAWN, agents=1_000_000, runs=20_000, seconds=600, visitors=20)
SHARED = Limits(people=20_000, agents=100_000, runs=2_000, seconds=60, visitors=80)


def check_upload(name: str, size: int, content: bytes, most: int = UPLOAD_BYTES) -> None:
    """Refuse a file that is too large. For such a file, the browser sends only the size."""
    if max(size, len(content)) > most:
        raise InputError(f'"{name}" is over the limit of {most / 1e6:g} MB. Upload a smaller file.')
    with (
        suppress(zipfile.BadZipFile, ValueError, NotImplementedError),
        zipfile.ZipFile(io.BytesIO(content)) as workbook,
    ):
        size = sum(member.file_size for member in workbook.infolist())
    if size > _UNPACKED_BYTES:
        raise InputError(
            f'"{name}" unpacks to over {_UNPACKED_BYTES / 1e6:g} MB. Remove some sheets.'
        )


def check_demands(scenario: Scenario, limits: Limits) -> None:
    """Refuse a visitor's own scenario if it would take too much of the server's time or memory."""
    space, disease, people = scenario.space, scenario.disease, scenario.population.size or 0
    lives, days, places = people + scenario.births, scenario.last_day, places_of(scenario).number
    sizes = [
        getattr(space, f"{name}_size", 0) for name in ("village", "class", "household", "workplace")
    ]
    degree = getattr(space, "mean_degree", 0)
    side, other = (getattr(space, name, None) or 0 for name in ("width", "height"))
    seats = max(side * other, people, 3 * side, 3 * other) * (
        getattr(space, "cell_capacity", 0) or 8
    )
    daily_events = getattr(space, "moves_per_day", 0) + disease.importation_rate
    daily_events += sum(
        1 / each.lasts_days.mean for each in disease.classes.values() if each.lasts_days
    )
    demands = [
        ("age classes in its lanes", len(counted_months(scenario)), 200),
        ("megabytes of lanes", bytes_per_run(scenario) / 1e6, 60),
        ("steps", scenario.steps, 2_000),
        ("steps in all its places", scenario.steps * places * (not scenario.years), 20_000),
        ("strategies", len(scenario.strategies), 12),
        ("immunity classes", len(disease.classes), 10),
    ]
    if scenario.years:
        demands += [
            ("times the usual work for the cohort engine", places * _cohort_work(scenario), 30),
            (
                "doses and campaigns",
                len(scenario.vaccination.routine) + len(scenario.vaccination.campaigns),
                30,
            ),
        ]
    else:
        demands += [
            ("people", lives, limits.people),
            ("links", lives**2 / max(people, 1) * degree / 2, 50 * limits.people),
            ("seats (room for people) on its grid", seats, 200 * limits.people),
            (
                "moves, importations and changes of class",
                lives * days * daily_events,
                2_000 * limits.people,
            ),
            (
                "contacts in a ring",
                max(*sizes, degree) * (scenario.response.vaccinate == "ring"),
                1_000,
            ),
        ]
    for what, asked, most in demands:
        if asked > most:
            raise InputError(
                f"This scenario has {asked:,.0f} {what}, and this page's limit is {most:,}. Lower "
                "it, or use `epilanes run` on your own computer."
            )


def _cohort_work(scenario: Scenario) -> float:
    """Estimate the cohort engine's work before it starts. The preset country-measles is about 1."""
    disease, vaccine, classes = (
        scenario.disease,
        scenario.vaccine,
        scenario.disease.classes.values(),
    )
    course = [disease.latent_days, disease.infectious_days, disease.immunity_days]
    course += [each.infectious_days for each in classes]
    sojourns, fastest = [each.lasts_days for each in classes], 1.0

    def stages(duration: Duration | None) -> float:
        nonlocal fastest
        if not (duration and duration.mean):
            return 1
        number = min(1 / max(variation(duration), 1e-9), 50)
        fastest = max(fastest, number / duration.mean)
        return max(1, number)

    levels = len(vaccine.efficacy) if vaccine.action == "leaky" else 1
    states = (
        sum(map(stages, course))
        * (1 + levels * sum(map(stages, (vaccine.protection_days, *(vaccine.boosted_days or ())))))
        * (1 + sum(map(stages, sojourns)))
    )
    years = len(scenario.years) + scenario.run_in_years
    return states * fastest * (len(group_months(scenario)) + len(disease.outcomes)) * years / 10_000


def check_contacts(scenario: Scenario, r0: float) -> None:
    """Refuse a scenario in which a case has too many infectious contacts.

    This is apart from `check_demands` because R0 may be known only once the space is built.
    """
    disease = scenario.disease
    usual = disease.infectious_days
    most = max(
        (
            each.infectiousness * (each.infectious_days or usual).mean
            for each in disease.classes.values()
        ),
        default=0,
    )
    if (contacts := r0 * max(1, most / usual.mean)) > 100:
        raise InputError(
            f"A case here has {contacts:,.0f} infectious contacts, and this page's limit is 100."
        )
