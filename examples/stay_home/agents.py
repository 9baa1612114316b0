"""A person with behaviour of their own."""

from typing import Any

from epilanes.agents import Health, Person


class Careful(Person):
    """Stays at home while a neighbour is ill, if they are the kind who does."""

    def __init__(self, model: Any) -> None:
        super().__init__(model)
        self.careful = self.random.random() < model.careful_share

    def step(self) -> None:
        if self.careful and any(other.health == Health.INFECTIOUS for other in self.neighbours):
            self.isolate(days=1)
