"""The contact layers that make up a space. The rates of the layers add up."""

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
    """The factor from a transmission rate to a case's daily infections, if mixing were random.

    It is for a wholly susceptible population on day 0.
    """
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
