"""SEIR on a network as a careful Mesa user would write it: running counts, and no wasted scans."""

import inspect
from collections import Counter
from typing import Any

import mesa
from mesa.discrete_space import Cell, FixedAgent, Network


class Resident(FixedAgent):
    """One person."""

    def __init__(self, model: "Outbreak", cell: Cell) -> None:
        super().__init__(model)
        self.cell = cell
        self.health = "susceptible"
        self.since = 0

    def become(self, health: str) -> None:
        self.model.counts[self.health] -= 1
        self.model.counts[health] += 1
        self.health, self.since = health, self.model.steps

    def step(self) -> None:
        model = self.model
        if self.health == "infectious":
            for other in self.cell.neighborhood.agents:
                if other.health == "susceptible" and self.random.random() < model.daily_chance:
                    other.become("exposed")
            if self.random.random() < 1 / model.infectious_days:
                self.become("recovered")
        elif self.health == "exposed" and self.since < model.steps:
            self.incubate()

    def incubate(self) -> None:
        if self.random.random() < 1 / self.model.latent_days:
            self.become("infectious")


class Outbreak(mesa.Model):
    """The model."""

    def __init__(
        self,
        graph: Any,
        daily_chance: float,
        latent_days: float,
        infectious_days: float,
        index_cases: int,
        rng: int,
    ) -> None:
        super().__init__(rng=rng)
        self.daily_chance = daily_chance
        self.latent_days, self.infectious_days = latent_days, infectious_days
        no_layout = {"layout": None} if "layout" in inspect.signature(Network).parameters else {}
        self.space = Network(graph, random=self.random, **no_layout)
        self.counts = Counter(susceptible=len(graph))
        residents = [Resident(self, cell) for cell in self.space]
        for resident in residents[:index_cases]:
            resident.become("exposed")
        self.datacollector = mesa.DataCollector({"counts": "counts"})

    def step(self) -> None:
        self.agents.do("step")
        self.datacollector.collect(self)
