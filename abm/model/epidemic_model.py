"""`EpidemicModel`: the Mesa model."""

from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import cached_property, partial
from numbers import Real
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple, Self, cast

import numpy as np
import pandas as pd
import xarray as xr
from mesa import DataCollector
from numpy.typing import NDArray

from ...agents import Event, Person, events
from ...agents.history import SETTINGS, written
from ...agents.population import age_years
from ...agents.random_streams import Purpose, generator, run_key
from ...agents.read_only import ReadOnlyCategorical, explain_properties, read_only_array
from ...agents.states import DEAD, HEALTHS, LOG_INFECTED
from ...spaces import ContactGrid, ContactNetwork
from ...spaces.edges import among_first
from ..common.arguments import seed_from, whole_number
from ..common.errors import InputError
from ..common.memory import count_model, free_old_models
from ..engine.campaigns import lives_of, scheduled_actions
from ..engine.care_arrays import QUEUING
from ..engine.care_parameters import build_pathway, care_notes, queue_notes
from ..engine.driver import Engine
from ..engine.parameters import build_parameters, build_surveillance
from ..engine.reproduction_number import network_r0
from ..engine.reseeding import reseed
from ..engine.scheduled_actions import Schedule
from ..inputs.calendar import Calendar
from ..inputs.regions import places_of
from ..interventions.outbreak_response import Responder
from ..interventions.rule_runner import RuleRunner, Rules, name_of
from ..results.costs_and_dalys import period_notes, year_ends
from ..results.lanes import as_asked, bytes_per_run
from ..results.summary import Course, summarise
from ..results.user_lanes import Counters, checked_counters
from ..scenario.loading import Config, input_files, resolve
from ..scenario.read_only import read_only_scenario
from ..scenario.writing import provenance
from .checkpoints import saving
from .checkpoints.archive import read_archive
from .first_day import set_up_first_day
from .mesa_clock import NEEDS_IDLE_STEP
from .people import rng_from_solaraviz
from .people_and_space import PeopleAndSpace, build_people_and_space
from .read_only import ADVICE, ReadOnlyModel
from .recorder import Recorder
from .rule_effects import RuleEffects
from .stepping import Stepping
from .yearly_recorder import YearlyRecorder


class Contact(NamedTuple):
    """A contact that is about to infect, as a `transmission_rule` sees it."""

    source: Person
    target: Person
    setting: str
    day: float


class EpidemicModel(ReadOnlyModel, Stepping):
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
        rules: Functions of a `RuleContext`, which read the lanes so far and act.
        own_lanes: By name, functions of a table of the living, which give a value for each.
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
        rules: Rules = None,
        own_lanes: Counters | None = None,
        model_reporters: Mapping[str, Any] | None = None,
        agent_reporters: Mapping[str, Any] | None = None,
        **kwargs: Any,  # SolaraViz in Mesa 3.3 accepts no other name
    ) -> None:
        set_by_subclass = set(vars(self))
        rng, overrides = rng_from_solaraviz(kwargs, rng), kwargs
        if rng is not None and overrides.get("seed") is not None:
            raise InputError("rng and seed both set the seed. Give only one.")
        if rng is not None or (replicate is None and overrides.get("seed") is None):
            overrides["seed"] = seed_from(rng)
        if not isinstance(graph, PeopleAndSpace | None):
            overrides["space.kind"] = "graph"
        self.config = read_only_scenario(resolve(config, strategy, overrides))
        self.strategy, self._has_strategy = strategy, strategy is not None
        self.replicate = 0 if replicate is None else whole_number(replicate, "replicate")
        key = run_key(self.config.seed, self.replicate)
        super().__init__(rng=int(generator(key, Purpose.MESA).integers(2**63)))

        self.person_class = person_class or self.person_class
        if transmission_rule is not None:
            self.transmission_rule = transmission_rule

        counters = checked_counters(own_lanes, self.config)
        self._set_up(key, graph, rules, (counters, model_reporters, agent_reporters))
        if self.person_class is not Person:
            self._make_people()  # now, so that what it draws does not depend on when it is asked
        self._recorder.record(self)
        self._is_set_up = True
        self._built_in = {"_built_in", *vars(self).keys() - set_by_subclass, *_CLASS_NAMES}

    def _set_up(self, key: np.uint64, graph: Any, rules: Rules, reporters: tuple[Any, ...]) -> None:
        free_old_models()
        config = self.config
        self._input_files = input_files(config)  # as they are now, for a checkpoint
        self._calendar = calendar = Calendar(config) if config.years else None
        self._places = places = calendar.places if calendar else places_of(config)
        place = build_people_and_space(config, key, graph, calendar)
        self._people, layers, self._contacts = place.people, place.layers, place.contacts
        self._scheduled_actions, self._periods, self._last_period = Schedule(), 0, config.steps
        scale = calendar.agents_per_person if calendar else 1.0
        self._engine = engine = Engine(
            key,
            build_parameters(config, place.contacts),
            lives_of(calendar),
            build_pathway(config, len(place.people.health), scale),
            build_surveillance(config),
            place.people,
            layers,
            config.last_day,
        )
        arrays = (place.people.rows, engine.state.log.entries, *place.own_arrays)
        lanes = max(8_000 * config.steps, bytes_per_run(config))
        count_model(engine, sum(each.nbytes for each in arrays) + lanes + 100_000)
        if calendar:
            self._recorder = YearlyRecorder(engine, calendar, *reporters)
            for action, day in scheduled_actions(engine, calendar):
                self._scheduled_actions.add(action, day, None)
        else:
            self._recorder = Recorder(engine, config, places, *reporters)
        self.notes: list[str] = [*(calendar.notes_for_agents() if calendar else place.notes)]
        self.notes += [*care_notes(config, scale), *period_notes(config)]
        self.space: ContactGrid | ContactNetwork = (
            ContactGrid(self, layers)
            if len(layers.lattice.cells)
            else ContactNetwork(self, layers, place.labels, place.directed, place.points)
        )
        self.datacollector: DataCollector = self._recorder.collector
        self._responder = self._offers = None  # the second is for a branch to fill
        if config.response.acts:
            self._responder = Responder(
                config.response, engine, self.space, self._scheduled_actions
            )
        self._rule_runner = RuleRunner(rules, config, places)
        self._rule_effects = RuleEffects(
            self._rule_runner, config, engine, self._recorder, calendar
        )
        self._rule_effects.book(self._scheduled_actions)
        set_up_first_day(engine, config, calendar, places)
        self._scheduled_actions.end_set_up()

    # Time

    def step(self) -> None:
        """Advance by `step_days`, call each person's own `step()` if they have one, and record."""
        if self.finished:
            return
        self._recorder.amend()
        self._drop_doubled_row()
        self._advance(self.config.end_of_step(self._periods + 1))
        if self.person_class.step is not Person.step:
            self.agents_by_type[self.person_class].shuffle_do("step")
        self._periods += 1
        self._recorder.record(self)
        if self.finished:
            queues = [] if self._calendar else queue_notes(self.config, self._engine.state.pathway)
            self.notes += [*queues, *self._rule_runner.notes()]
        if self.finished and not NEEDS_IDLE_STEP:
            self.running = False

    def _advance(self, until: float) -> None:
        schedule, recorder = self._scheduled_actions, self._recorder
        while True:
            rule = self.transmission_rule
            target = min(until, schedule.next_day)
            closes = recorder.next_close < target
            day = recorder.next_close if closes else target
            modifier = None if rule is None else self._ask_rule
            if not self._engine.advance(day, modifier, partial(self._plans_changed, day, rule)):
                continue
            if closes:
                recorder.close()
                continue
            self._sync_people()
            if schedule.next_day > until:
                return
            if schedule.next_day <= self.day:
                schedule.take()(self)

    def _plans_changed(self, day: float, rule: object) -> bool:
        return self._scheduled_actions.has_before(day) or self.transmission_rule != rule

    def _ask_rule(self, source: int, target: int, setting: int) -> float:
        rule = self.transmission_rule
        assert rule is not None
        self._sync_people()
        contact = Contact(self.everyone[source], self.everyone[target], SETTINGS[setting], self.day)
        try:
            chance = rule(contact)
        except Exception as error:
            error.add_note(f'The transmission_rule "{name_of(rule)}" failed on day {self.day:g}.')
            raise
        if not (isinstance(chance, Real | np.bool_) and 0 <= float(chance) <= 1):
            raise InputError(
                f"transmission_rule returned {chance!r} on day {self.day:g}. It must return a "
                "probability from 0 to 1. To spread faster, raise the scenario's rate and let the "
                "rule lower it for the other contacts."
            )
        return float(chance)

    # Random numbers

    def reset_rng(self, rng: Any = None) -> None:
        """Mesa's method. Given a seed, the epidemic too takes new random numbers from now on."""
        super().reset_rng(rng)
        if rng is not None:
            self._reseed_from(int(deepcopy(self.rng).integers(2**63)))

    def reset_randomizer(self, seed: Any = None) -> None:
        """Mesa's method. Given a seed, the epidemic too takes new random numbers from now on."""
        super().reset_randomizer(seed)
        if seed is not None:
            self._reseed_from(deepcopy(self.random).getrandbits(63))

    def _reseed_from(self, seed: int) -> None:
        self._reseed(run_key(seed ^ self.config.seed, self.replicate))
        self.notes.append(f"On day {self.day:g} your code gave the run new random numbers.")

    def _reseed(self, key: np.uint64) -> None:
        if self._responder:
            self._responder.progress.keep_draws(self._engine.state.key)
        reseed(self._engine, key)

    # Checkpoints

    def save(self, path: str | PathLike[str], force: bool = False) -> None:
        """Write the run as it stands to a file, for `load_model` or `restore`.

        Example:
            >>> model.schedule_action(lambda m: m.save("day-20.epilanes"), day=20)
        """
        saving.save(self, Path(path), force)

    def restore(self, path: str | PathLike[str]) -> Self:
        """Take a new model to a checkpoint, with the classes, rules and actions that you gave it.

        Example:
            >>> model = EpidemicModel("village-mkole", rng=1, person_class=Careful)
            >>> model.restore("day-20.epilanes").run()
        """
        saving.restore(self, read_archive(Path(path)), Path(path))
        return self

    # Reading

    @property
    def ages(self) -> NDArray[np.float64]:
        """Everyone's age in years, now or at death, by `unique_id`, without making any agents."""
        rows, days = self._people.rows[: self._engine.born], self.day
        if self._engine.deaths:  # which are the last events of those lives
            last = self._engine.state.log.entries["day"][rows["last_event"]]
            days = np.where(self._people.health[: len(rows)] == DEAD, last, days)
        return read_only_array(age_years(rows["birth_day"], days), ADVICE["ages"])

    @property
    def health(self) -> pd.Categorical:
        """Everyone's health, by `unique_id`, without making any agents."""
        health = events.words(self._people.health[: self._engine.born], HEALTHS)
        return ReadOnlyCategorical.of(health, ADVICE["health"])

    @property
    def decisions(self) -> pd.DataFrame:
        """What the rules have asked for, and when."""
        return self._rule_runner.table()

    @property
    def counts(self) -> dict[str, Any]:
        """The curves' values at this very moment, by name."""
        counts = self._recorder.counts()
        return {name: counts[name] for name in self._recorder.curves}

    @property
    def lanes(self) -> xr.Dataset:
        """The time × age matrices so far, in persons, from what the DataCollector recorded."""
        lanes = as_asked(self._recorder.lanes(), self.config)
        now = {"strategy": self.strategy or "", "notes": "\n".join(self.notes)}
        return lanes.assign_attrs(self._provenance | now, replicate=self.replicate)

    @property
    def unscaled_lanes(self) -> xr.Dataset:
        """The lanes in agents, before a calendar run's scaling to the real population."""
        return as_asked(self._recorder.lanes("unscaled"), self.config)

    @property
    def cohort_accounts(self) -> xr.Dataset:
        """A calendar run's accounts for each birth cohort and year so far, in agents."""
        Calendar.required(self._calendar)
        return cast(YearlyRecorder, self._recorder).cohort_accounts()

    books = cohort_accounts  # its name in the first release

    @cached_property
    def _provenance(self) -> dict[str, Any]:
        return provenance(self.config, self.strategy, "agents", self.notes)

    @property
    def history(self) -> pd.DataFrame:
        """Every event since day 0, in order of time."""
        return events.table(written(self._engine.state.log), self._people, self._glossary)

    @property
    def transmissions(self) -> pd.DataFrame:
        """The transmission tree: each infection's `day`, `person`, `age`, `source`, `setting`."""
        entries = written(self._engine.state.log)
        infections = entries[entries["what"] == LOG_INFECTED]
        table = events.table(infections, self._people, events.Glossary(places=self._places.names))
        return table.drop(columns=["what", "health", "took"])

    @property
    def summary(self) -> dict[str, Any]:
        """The run so far in a few numbers: a row of `summary.csv`."""
        state, period = self._engine.state, self.config.disease.infectious_days
        rate, size = self._rule_effects.rate, self._engine.first_size
        realised = None
        if isinstance(self.space, ContactNetwork) and self.space.has_edges:
            at_start = among_first(state.layers.edges, size)
            realised = network_r0(at_start, self.space.directed, rate, period)
        course = Course(
            r0=rate * period.mean * self._contacts,
            network_r0=realised,
            detection_day=state.surveillance["detection_day"].item(),
            diffusion_fraction=int(np.count_nonzero(self._people.rows["infections"][:size])) / size,
            peaks_by_stage=state.pathway.stages["most_occupied"].tolist(),
        )
        recorder = self._recorder
        lanes = recorder.flows_by_year() if len(year_ends(self.config)) else recorder.lanes()
        return summarise(self.config, self.replicate, recorder.counts(), lanes, course)

    @cached_property
    def _glossary(self) -> events.Glossary:
        disease, rules = self.config.disease, self._engine.state.parameters
        classes = disease.class_names if rules.changes_class or rules.classes_wane else ()
        return events.Glossary(
            tuple(self.config.care.walked), tuple(disease.outcomes), classes, self._places.names
        )

    def _life(self, row: int) -> list[Event]:
        return events.life(self._engine.state.log, self._people, row, self._glossary)

    def _stage_of(self, row: int) -> str | None:
        places = self._engine.state.pathway.places
        if not (len(places) and places[row]):
            return None
        waits, place = divmod(int(places[row]), QUEUING)
        return "waiting for " * waits + self._glossary.stages[place - 1]


explain_properties(EpidemicModel, ADVICE)
_CLASS_NAMES = frozenset(dir(EpidemicModel))
