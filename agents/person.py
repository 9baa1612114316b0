"""`Person`: a Mesa agent whose state is a row of the population."""

from typing import Any, Self

from mesa.discrete_space import Cell, CellAgent

from ..errors import ReadOnlyError
from .events import Event
from .population import age_years
from .read_only import Snapshot, explain_properties
from .states import DEAD, HEALTHS, Care, Health


class _Neighbours(Snapshot):
    __slots__ = ()
    message = (
        "person.neighbours is a copy, so changing it would not change who meets whom. To block "
        "contacts, use isolate() or a transmission_rule."
    )


class _History(Snapshot):
    __slots__ = ()
    message = (
        "person.history is a copy, so changing it would not change the past. To make something "
        "happen, use infect(), vaccinate() or isolate()."
    )


class _Id:
    """Mesa numbers an agent as it registers, and a person's number must stay their row."""

    def __set__(self, person: "Person", value: Any) -> None:
        if person._registered and value != person._row:
            raise ReadOnlyError(
                "A person's unique_id is their place in the model's arrays, and cannot change. "
                "Keep your own id under another name, such as person.name."
            )
        vars(person)["unique_id"] = person._row


class Person(CellAgent):
    """Someone in an `EpidemicModel`, which makes one for each member of its population.

    Subclass it to add attributes or behaviour. A subclass's `step()` is called at the end of every
    model step, in random order.

    Example:
        >>> class Careful(Person):
        ...     def step(self):
        ...         if any(other.health == "infectious" for other in self.neighbours):
        ...             self.isolate(days=7)
        >>> model = EpidemicModel("village-mkole", person_class=Careful)
    """

    model: Any
    unique_id: int = _Id()  # pyright: ignore[reportAssignmentType]
    _row: int
    _registered = False
    _removed = False  # whether `remove` has been called for their death

    @classmethod
    def _for_row(cls, model: Any, row: int) -> Self:
        # The row is set before `__init__`, so that a subclass keeps Mesa's usual signature.
        person = cls.__new__(cls)
        person.model, person._row = model, row
        person.unique_id = row
        return person

    def __init__(self, model: Any) -> None:
        if not hasattr(self, "_row"):
            raise TypeError(
                "The model makes its own people. Pass your class to it: "
                f"EpidemicModel(..., person_class={type(self).__name__})."
            )
        super().__init__(model)
        self._registered = True

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.label}, aged {self.age:.1f}, {self.health}>"

    def _read(self, column: str) -> Any:
        return self.model._people.rows[column].item(self._row)

    @property
    def label(self) -> Any:
        """The person's id in the edge file or graph that they came from, or their `unique_id`."""
        return self.model.space.label_of(self._row)

    @property
    def age(self) -> float:
        """Age in years: now, or at death."""
        if self.health is Health.DEAD:
            return self.history[-1].age
        return age_years(self._read("birth_day"), self.model.day)

    @property
    def health(self) -> Health:
        """Where the person stands with the disease."""
        return HEALTHS[self.model._people.health[self._row]]

    @property
    def immunity_class(self) -> str:
        """One of the scenario's `disease.classes`, or "naive"."""
        return self.model.config.disease.class_names[self._read("immunity_class")]

    @property
    def care(self) -> str:
        """The person's stage of the care pathway, or "waiting for" it; or else a `Care`."""
        if stage := self.model._stage_of(self._row):
            return stage
        return Care.ISOLATED if self._read("isolated") else Care.NONE

    @property
    def place(self) -> str | None:
        """The person's region, if the space has regions."""
        names = self.model._places.names
        return names[self._read("place")] if names else None

    @property
    def doses(self) -> int:
        """Doses received, whether or not they took."""
        return self._read("doses")

    @property
    def history(self) -> list[Event]:
        """All that has happened to the person, from birth on."""
        return _History(self.model._life(self._row))

    @property
    def neighbours(self) -> list["Person"]:
        """The living people whom this person can meet."""
        ids = self.model.space.neighbours_of(self._row)
        living = ids[self.model._people.health[ids] != DEAD]
        everyone = self.model.everyone
        return _Neighbours(map(everyone.__getitem__, living.tolist()))

    @property
    def cell(self) -> Cell | None:
        """The person's Mesa cell; None after death. On a grid, set it to move them."""
        return None if self.health is Health.DEAD else self.model.space.cell_of(self._row)

    @cell.setter
    def cell(self, cell: Cell | None) -> None:
        self.model.space.move(self._row, cell)

    def infect(self, source: "Person | None" = None) -> bool:
        """Infect the person now, if they are susceptible, and say whether they were."""
        return bool(self.model.infect(self, source=source))

    def vaccinate(self) -> bool:
        """Give a dose of the scenario's vaccine now, and say whether it took."""
        return bool(self.model.vaccinate(self))

    def isolate(self, days: float | None = None) -> None:
        """Stop all the person's contacts and moves, for some days or until `release()`."""
        self.model.isolate(self, days=days)

    def release(self) -> None:
        """End the person's isolation now."""
        self.model.release(self)

    def remove(self) -> None:
        """Take the person out of the model. It is recorded as a death of other causes.

        The model also calls this at the instant that the person dies in any other way, so a
        subclass can override it to act on every death. Call `super().remove()` in it.
        """
        self.model._remove(self)


_FROM_THE_SCENARIO = "cannot be set. It follows from the scenario"
explain_properties(
    Person,
    {
        "health": "person.health cannot be set. Use person.infect(), vaccinate() or remove().",
        "doses": "person.doses cannot be set. Use person.vaccinate().",
        "care": "person.care cannot be set. Use person.isolate() or release().",
        "history": _History.message,
        "neighbours": _Neighbours.message,
        "age": f"person.age {_FROM_THE_SCENARIO}'s [population], or from your graph's ages.",
        "immunity_class": f"person.immunity_class {_FROM_THE_SCENARIO}'s disease.classes.",
        "place": f"person.place {_FROM_THE_SCENARIO}'s [space].",
        "label": "person.label cannot be set. It is their id in your edge file or graph.",
    },
)
