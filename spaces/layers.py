"""A space as the engine sees it: layers of contact, whose rates add up."""

from typing import NamedTuple

from .edges import NO_EDGES, Edges, mean_strength
from .groups import NO_GROUPS, Groups
from .lattice import NO_LATTICE, Lattice, mean_neighbours
from .mixing import NO_MIXING, Mixing, contact_matrix, dominant_contacts


class Layers(NamedTuple):
    """Unused layers are empty, so that one compiled engine serves every space."""

    edges: Edges = NO_EDGES
    mixing: Mixing = NO_MIXING
    lattice: Lattice = NO_LATTICE
    groups: Groups = NO_GROUPS


def mean_contacts(layers: Layers, size: int) -> float:
    """What turns a transmission rate into a well-mixed case's infections per day, on day 0."""
    return float(
        (mean_strength(layers.edges, size) if len(layers.edges.starts) else 0.0)
        + (
            dominant_contacts(contact_matrix(layers.mixing))
            if len(layers.mixing.from_months)
            else 0.0
        )
        + (mean_neighbours(layers.lattice) if len(layers.lattice.cells) else 0.0)
        + (1.0 if len(layers.groups.sites) else 0.0)
    )
