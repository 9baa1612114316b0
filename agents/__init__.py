"""The people in a model: `Person`, the arrays that hold their state, and their histories."""

from .events import Event
from .person import Person
from .states import Care, Health, What

__all__ = ["Care", "Event", "Health", "Person", "What"]
