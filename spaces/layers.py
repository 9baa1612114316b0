"""A space as the engine sees it: layers of contact, whose rates add up."""

from typing import NamedTuple

from .edges import NO_EDGES, Edges, mean_strength
from .lattice import NO_LATTICE, Lattice, mean_neighbours
from .mixing import NO_MIXING, Mixing, dominant_contacts

# Where an infection happened. "action" is an infection by the user's code, with a named source.
SETTINGS = ("outside", "action", "network", "community", "grid")
OUTSIDE, BY_ACTION, ON_EDGE, IN_COMMUNITY, ON_GRID = range(len(SETTINGS))


class Layers(NamedTuple):
    """Unused layers are empty, so that one compiled engine serves every space."""

    edges: Edges = NO_EDGES
    mixing: Mixing = NO_MIXING
    lattice: Lattice = NO_LATTICE


def mean_contacts(layers: Layers) -> float:
    """The factor that turns a transmission rate into a well-mixed case's infections per day."""
    return (
        (mean_strength(layers.edges) if len(layers.edges.starts) else 0.0)
        + (dominant_contacts(layers.mixing) if len(layers.mixing.from_months) else 0.0)
        + (mean_neighbours(layers.lattice) if len(layers.lattice.cells) else 0.0)
    )
