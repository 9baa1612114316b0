import random

import numpy as np
import pytest
from mesa.discrete_space import OrthogonalMooreGrid

from epilanes import abm
from epilanes.agents import Person
from support import assert_mean, make


def grid(settings=None, /, person_class=None, **keys):
    return make({"space": {"kind": "grid", **keys}, **(settings or {})}, person_class=person_class)


def places(model):
    return np.array([person.cell.coordinate for person in model.agents])


@pytest.mark.parametrize("torus", [True, False])
def test_cells_connect_as_on_mesas_own_grid(torus):
    ours = grid({"population.size": 30}, width=5, height=4, torus=torus).space
    theirs = OrthogonalMooreGrid((5, 4), torus=torus, random=random.Random(1))
    assert isinstance(ours, OrthogonalMooreGrid)

    def connections(space):
        return [(c.coordinate, {k: o.coordinate for k, o in c.connections.items()}) for c in space]

    assert connections(ours) == connections(theirs)


def test_cells_follow_the_engines_moves():
    model = grid({"days": 5, "step_days": 1}, moves_per_day=2, width=12, height=12, cell_capacity=4)
    start, cells = places(model), model.space.all_cells
    model.run()
    assert (places(model) != start).any(axis=1).mean() > 0.5
    assert len(list(cells.agents)) == 500
    assert max(len(cell.agents) for cell in cells) == 4
    for person in model.agents:
        assert person in person.cell.agents
        around = person.cell.get_neighborhood(include_center=True).agents
        assert set(person.neighbours) == set(around) - {person}


def test_moves_are_a_random_walk_at_the_stated_rate():
    model = grid({"population.size": 5_000, "days": 4}, moves_per_day=2.5, width=101, height=101)
    start = places(model)
    shifts = (places(model.run()) - start + 50) % 101 - 50
    assert_mean(shifts, 0)
    assert_mean(shifts**2, 2.5 * 4 * 6 / 8)  # six of the eight steps change each coordinate


@pytest.mark.parametrize("capacity", [1, 2, 8])
def test_r0_rests_on_the_neighbours_that_wanderers_really_have(capacity):
    keys = {"width": 30, "height": 30, "moves_per_day": 2, "cell_capacity": capacity}
    model = grid({"disease.transmission_rate": 0.2, "days": 630, "step_days": 30}, **keys)
    model.step()
    seen = []
    while not model.finished:
        model.step()
        seen.append(np.mean([len(person.neighbours) for person in model.agents]))
    assert_mean(seen, model.summary["r0"] / (0.2 * 5))


def test_people_stay_by_default_and_when_isolated():
    still, isolated = grid(), grid(moves_per_day=3)
    isolated.isolate(isolated.agents)
    start = places(still)
    assert (places(still.run()) == start).all()
    assert (places(isolated.run()) == start).all()


def test_a_person_moved_the_mesa_way_meets_their_new_neighbours():
    settings = {"population.size": 2, "seeding.infections": 0, "disease.transmission_rate": 500}
    for place, infections in (((0, 1), 2), ((0, 0), 2), ((0, 2), 1)):
        model = grid(settings, width=9, height=9)
        ann, bob = model.agents
        ann.move_to(model.space[0, 0])
        bob.cell = model.space[1, place[1]]
        bob.move_relative((-1, 0))
        ann.infect()
        assert model.run().counts["infections"] == infections


def test_a_subclass_that_wanders():
    class Walker(Person):
        def step(self):
            self.cell = self.cell.neighborhood.select(lambda c: not c.is_full).select_random_cell()

    model = grid({"days": 1, "step_days": 1}, person_class=Walker, torus=False)
    start = places(model)
    assert (np.abs(places(model.run()) - start).max(axis=1) == 1).all()


def test_property_layers_and_empty_cells():
    model = grid({"population.size": 20, "days": 3}, width=5, height=5, moves_per_day=1).run()
    space = model.space
    space.create_property_layer("water", 1.0)
    space[2, 3].water = 5
    assert space.water.data.sum() == 29
    empty = {cell.coordinate for cell in space if not cell.agents}
    assert set(space.select_cells(only_empty=True)) == empty
    assert space.select_random_empty_cell().coordinate in empty
    assert not hasattr(grid().space[0, 0], "water")


def test_limits_of_a_cells_capacity():
    with pytest.raises(abm.InputError, match="cannot hold 500 people"):
        grid(width=10, height=10, cell_capacity=4)
    ann, bob, *_ = grid(cell_capacity=1).agents
    with pytest.raises(ValueError, match="is full"):
        ann.cell = bob.cell
    assert ann.cell.agents == [ann]
