"""`EpidemicModel`: the Mesa model."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from numbers import Real
from typing import Any, NamedTuple, Self, cast

import numpy as np
import pandas as pd
import xarray as xr
from mesa import DataCollector
from numpy.typing import NDArray

from ..agents import Event, Health, Person, history
from ..agents.history import BY_ACTION, OUTSIDE, SETTINGS, TOOK
from ..agents.population import NOBODY, age_years
from ..agents.states import HEALTHS, LOG_DOSE, LOG_INFECTED
from ..agents.streams import Purpose, generator, run_key
from ..spaces import ContactGrid, ContactNetwork
from ..spaces.layers import mean_contacts
from .agenda import Agenda
from .arguments import People, day_from, days_above_zero, rows_of, seed_from, whole_number
from .engine.driver import Engine
from .engine.world import Due
from .errors import InputError
from .lanes.dataset import as_asked
from .lanes.recorder import Recorder
from .lanes.yearly import YearlyRecorder
from .memory import count_model, free_old_models
from .mesa_base import NEEDS_IDLE_STEP, PeopleModel, rng_from_solaraviz
from .reproduction import network_r0
from .scenario.loading import Config, resolve
from .scenario.writing import provenance
from .setup.calendar import Calendar
from .setup.first_day import set_up_first_day
from .setup.place import build_place
from .setup.rules import build_rules
from .setup.services import appointments, lives_of
from .summary import summarise


class Contact(NamedTuple):
    """A contact that is about to infect, as a `transmission_rule` sees it."""

    source: Person
    target: Person
    setting: str
    day: float


def _step_if_alive(person: Person) -> None:
    if person.health is not Health.DEAD:  # another's step may just have removed them
        person.step()


class EpidemicModel(PeopleModel):
    """An epidemic among `Person` agents, exact in continuous time.

    A step only says how far to advance before recording, so its length does not change the result.

    Args:
        config: A preset's name, the path of a scenario file, or a `Scenario`.
        rng: The seed. Left out, it is the scenario's if `replicate` or `seed` is given, and fresh
            otherwise. `model.config.seed` always tells which was used.
        replicate: Which of the seed's independent runs this is, from 0.
        strategy: One of the scenario's strategies.
        person_class: A subclass of `Person`.
        graph: A NetworkX graph to use as the space. An edge's `weight` and a node's `age` are used.
        transmission_rule: A function of a `Contact` that is about to infect, which returns the
            probability that it does. A subclass may define it as a method instead.
        model_reporters: More for the DataCollector to record, as in Mesa.
        agent_reporters: What the DataCollector records of each person, as in Mesa.
        **kwargs: Scenario values by dotted key.

    Example:
        >>> model = EpidemicModel("village-mkole", rng=1, **{"seeding.infections": 5}).run()
        >>> model.summary["attack_rate"]
        >>> model.agents.groupby("health").count()
    """

    transmission_rule: Callable[[Contact], float] | None = None

    def __init__(
        self,
        config: Config = "village-mkole",
        *,
        rng: Any = None,
        replicate: int | None = None,
        strategy: str | None = None,
        person_class: type[Person] | None = None,
        graph: Any = None,
        transmission_rule: Callable[[Contact], float] | None = None,
        model_reporters: Mapping[str, Any] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
        **kwargs: Any,  # SolaraViz in Mesa 3.3 accepts no other name
    ) -> None:
        rng, overrides = rng_from_solaraviz(kwargs, rng), kwargs
        if rng is not None and overrides.get("seed") is not None:
            raise InputError("rng and seed both set the seed. Give only one.")
        if rng is not None or (replicate is None and overrides.get("seed") is None):
            overrides["seed"] = seed_from(rng)
        if graph is not None:
            overrides["space.kind"] = "graph"
        self.config = resolve(config, strategy, overrides)
        self.strategy = strategy
        self.replicate = 0 if replicate is None else whole_number(replicate, "replicate")
        key = run_key(self.config.seed, self.replicate)
        super().__init__(rng=int(generator(key, Purpose.MESA).integers(2**63)))

        self._mesa_step, self.step = self.step, self._whole_step
        self.person_class = person_class or self.person_class
        if not (isinstance(self.person_class, type) and issubclass(self.person_class, Person)):
            raise InputError(f"person_class must be a subclass of Person, not {person_class!r}.")
        if transmission_rule is not None:
            if not callable(transmission_rule):
                raise InputError(
                    f"transmission_rule must be a function of a Contact, not {transmission_rule!r}."
                )
            self.transmission_rule = transmission_rule

        free_old_models()
        calendar = Calendar(self.config) if self.config.years else None
        people, layers, labels, directed, notes = build_place(self.config, key, graph, calendar)
        self._calendar, self._people = calendar, people
        self._agenda, self._periods, self._last_period = Agenda(), 0, self.config.steps
        rules = build_rules(self.config, layers)
        self._engine = Engine(key, rules, lives_of(calendar), people, layers, self.config.last_day)
        arrays = (people.rows, self._engine.world.log.entries, *layers.edges, layers.lattice.seats)
        count_model(sum(each.nbytes for each in arrays) + 8_000 * self.config.steps + 100_000)
        reporters = model_reporters, agent_reporters
        if calendar:
            self._recorder = YearlyRecorder(self._engine, calendar, *reporters)
            for action, day in appointments(self._engine, calendar):
                self._agenda.add(action, day, None)
        else:
            self._recorder = Recorder(self._engine, self.config, *reporters)
        self.notes: list[str] = calendar.notes_for_agents() if calendar else notes
        self.space: ContactGrid | ContactNetwork = (
            ContactGrid(self, layers)
            if len(layers.lattice.cells)
            else ContactNetwork(self, layers, labels, directed)
        )
        self.datacollector: DataCollector = self._recorder.collector

        set_up_first_day(self._engine, self.config, calendar)
        if self.person_class is not Person:
            self._make_people()  # now, so that what it draws does not depend on when it is asked
        self._recorder.record(self)

    # Time

    @property
    def day(self) -> float:
        """Days since the start."""
        return self._engine.day

    @property
    def finished(self) -> bool:
        """Whether the scenario's last day has been reached."""
        return self._periods == self._last_period

    def step(self) -> None:
        """Advance by `step_days`, call each person's own `step()` if they have one, and record."""
        if self.finished:
            return
        self._recorder.amend()
        self._advance(self.config.end_of_step(self._periods + 1))
        if self.person_class.step is not Person.step:
            self.agents_by_type[self.person_class].shuffle_do(_step_if_alive)
        self._periods += 1
        self._recorder.record(self)
        if self.finished and not NEEDS_IDLE_STEP:
            self.running = False

    def _whole_step(self) -> None:
        """What `model.step()` calls: a subclass's step, with its last row brought up to date."""
        if self._agenda.next_day <= self.day:
            self._advance(self.day)
        self._catch_up()
        if self.finished:
            self.steps += self.running and NEEDS_IDLE_STEP
            self.running = False
            return
        self._mesa_step()
        self._catch_up()

    def _catch_up(self) -> None:
        self._recorder.catch_up(self)
        own = self.datacollector
        if own is not self._recorder.collector:  # a subclass has brought its own
            rows = min(map(len, own.model_vars.values()), default=0)
            if rows <= self._periods:
                own.collect(self)

    def run(self) -> Self:
        """Step until the last day, or until your code sets `running` to False."""
        while self.running and not self.finished:
            self.step()
        self._catch_up()
        self.running = False
        return self

    def schedule_action(
        self, action: Callable[[Self], object], day: float, every_days: float | None = None
    ) -> None:
        """Call `action(model)` at an exact time, whatever the step, and again at an interval.

        Example:
            >>> model.schedule_action(lambda m: m.vaccinate(m.ages < 5), day=14)
        """
        if not callable(action):
            raise InputError(f"action must be a function of the model, not {action!r}.")
        interval = None if every_days is None else days_above_zero(every_days, "every_days")
        self._agenda.add(action, day_from(day, self.day), interval)

    def _advance(self, until: float) -> None:
        while (day := self._agenda.next_day) <= until:
            self._advance_engine(day)
            self._agenda.take()(self)
        self._advance_engine(until)

    def _advance_engine(self, until: float) -> None:
        referee = None if self.transmission_rule is None else self._ask_rule
        while (day := self._recorder.next_close) < until:
            self._engine.advance(day, referee)
            self._recorder.close()
        self._engine.advance(until, referee)
        self._sync_people()

    def _ask_rule(self, source: int, target: int, setting: int) -> float:
        assert self.transmission_rule is not None
        self._sync_people()
        contact = Contact(self.everyone[source], self.everyone[target], SETTINGS[setting], self.day)
        chance = self.transmission_rule(contact)
        if not (isinstance(chance, Real | np.bool_) and 0 <= float(chance) <= 1):
            raise InputError(
                f"transmission_rule returned {chance!r} on day {self.day:g}. It must return a "
                "probability from 0 to 1. To spread faster, raise the scenario's rate and let the "
                "rule lower it for the other contacts."
            )
        return float(chance)

    # Acting on people

    def infect(self, people: People, source: Person | int | None = None) -> int:
        """Infect those of these people who are susceptible, now, and return how many.

        Args:
            people: A `Person` or an id, an `AgentSet` or any iterable of them, or a boolean array.
            source: Who passes it on, for the history. Without one it comes from outside.
        """
        other, setting = NOBODY, OUTSIDE
        if source is not None:
            other, setting = int(self._rows([source])[0]), BY_ACTION
        entries = self._engine.apply(Due.INFECTION, self._rows(people), other, setting)
        return int(np.count_nonzero(entries["what"] == LOG_INFECTED))

    def vaccinate(self, people: People) -> int:
        """Give each of these people a dose, now, and return in how many it took."""
        entries = self._engine.apply(Due.DOSE, self._rows(people), setting=BY_ACTION)
        return int(np.count_nonzero(entries["detail"][entries["what"] == LOG_DOSE] & TOOK))

    def isolate(self, people: People, days: float | None = None) -> None:
        """Stop these people's contacts and moves from now, for some days or until `release`."""
        days = math.inf if days is None else days_above_zero(days, "days")
        self._engine.isolate(self._rows(people), days)

    def release(self, people: People) -> None:
        """End these people's isolation now."""
        self._engine.release(self._rows(people))

    def _remove(self, person: Person) -> None:
        self._engine.apply(Due.OTHER_DEATH, self._rows(person))
        self._sync_people()

    def _rows(self, people: People) -> NDArray[np.int64]:
        return rows_of(people, self, self._engine.born)

    # Reading

    @property
    def ages(self) -> NDArray[np.float64]:
        """Everyone's years since birth, by `unique_id`, without making any agents."""
        return age_years(self._people.rows["birth_day"][: self._engine.born], self.day)

    @property
    def health(self) -> pd.Categorical:
        """Everyone's health, by `unique_id`, without making any agents."""
        return history.words(self._people.health[: self._engine.born], HEALTHS)

    @property
    def counts(self) -> dict[str, Any]:
        """The curves' values at this very moment, by name."""
        counts = self._recorder.counts()
        return {name: counts[name] for name in self._recorder.curves}

    @property
    def lanes(self) -> xr.Dataset:
        """The time × age matrices so far, in persons, from what the DataCollector recorded."""
        lanes = as_asked(self._recorder.lanes(), self.config)
        return lanes.assign_attrs(self._provenance, replicate=self.replicate)

    @property
    def unscaled_lanes(self) -> xr.Dataset:
        """The lanes in agents, before a calendar run's scaling to the real population."""
        return as_asked(self._recorder.lanes("unscaled"), self.config)

    @property
    def books(self) -> xr.Dataset:
        """A calendar run's accounts for each birth cohort and year so far, in agents."""
        Calendar.required(self._calendar)
        return cast(YearlyRecorder, self._recorder).books()

    @cached_property
    def _provenance(self) -> dict[str, Any]:
        return provenance(self.config, self.strategy, "agents", self.notes)

    @property
    def history(self) -> pd.DataFrame:
        """Every event since day 0, in order of time."""
        return history.table(history.written(self._engine.world.log), self._people)

    @property
    def transmissions(self) -> pd.DataFrame:
        """The transmission tree: each infection's `day`, `person`, `age`, `source`, `setting`."""
        entries = history.written(self._engine.world.log)
        table = history.table(entries[entries["what"] == LOG_INFECTED], self._people)
        return table.drop(columns=["what", "health", "took"])

    @property
    def summary(self) -> dict[str, Any]:
        """The run so far in a few numbers: a row of `summary.csv`."""
        world, period = self._engine.world, self.config.disease.infectious_days
        rate, edges = world.rules.transmission_rate, world.layers.edges
        r0 = rate * period.mean * mean_contacts(world.layers)
        realised = (
            network_r0(edges, self.space.directed, rate, period) if len(edges.starts) else None
        )
        lanes, counts = self._recorder.lanes(), self._recorder.counts()
        return summarise(self.config, self.replicate, counts, lanes, r0, realised)

    def _life(self, row: int) -> list[Event]:
        return history.life(self._engine.world.log, self._people, row)
