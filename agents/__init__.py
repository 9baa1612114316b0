"""Who people are: `Person`, the population's columns, and the history of every life."""

from .events import Event
from .person import Person
from .states import Care, Health, What

__all__ = ["Care", "Event", "Health", "Person", "What"]
