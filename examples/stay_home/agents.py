"""A subclass of `Person` that gives people a behaviour: staying at home to avoid infection."""

from typing import Any

from epilanes.agents import Health, Person


class Careful(Person):
    """A person who may be careful. A careful person stays home while a neighbour is infectious."""

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.careful = self.random.random() < model.careful_share

    def step(self) -> None:
        if self.careful and any(other.health == Health.INFECTIOUS for other in self.neighbours):
            self.isolate(days=1)
