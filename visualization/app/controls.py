"""A setting that a visitor can change. Whatever the browser sends for it is checked here."""

import math
from typing import Any, NamedTuple

from ...abm.common import InputError


class Control(NamedTuple):
    """A list if it has `options`, and otherwise a slider. `scale` gives the number shown."""

    key: str
    label: str
    help: str
    value: Any
    options: dict[Any, str] | None = None
    low: float = 0
    high: float = 1
    step: float = 1
    unit: str = ""
    scale: float = 1
    typed: bool = False  # in a box, and not by a slider
    locked: bool = False

    def checked(self, given: Any) -> Any:
        """A value that this control can have, from the browser or from a link."""
        if self.options is not None:
            for option in self.options:
                if str(option) == str(given):
                    return option
            raise InputError(f'"{given!s:.60}" is not among the choices for "{self.label}".')
        try:
            whole = isinstance(self.value, int)
            number = int(given) if whole and float(given) % 1 == 0 else round(float(given), 10)
        except (TypeError, ValueError, OverflowError):
            whole, number = False, math.nan
        if not self.low <= number <= self.high or (whole and number % 1):
            kind = "whole number" if isinstance(self.value, int) else "number"
            raise InputError(
                f'"{self.label}" takes a {kind} from {self.text(self.low)} to '
                f"{self.text(self.high)}, not {given!s:.60}."
            )
        return number

    def text(self, value: Any) -> str:
        """A value in words."""
        if self.options is not None:
            return self.options[value]
        return (
            f"{value:,}{self.unit}"
            if type(value) is int
            else f"{value * self.scale:.4g}{self.unit}"
        )

    def for_browser(self) -> dict[str, Any]:
        """What the widget needs. Choices go as text, and so does a number too long for a float."""
        options = self.options and [[str(value), label] for value, label in self.options.items()]
        value = str(self.value) if options or self.typed else self.value
        return self._asdict() | {"options": options, "value": value, "high": float(self.high)}


def share(key: str, label: str, help: str, value: float) -> Control:
    """A slider in percent."""
    return Control(key, label, help, float(value), step=0.01, unit="%", scale=100)


def seed(value: int) -> Control:
    """The box for the seed."""
    return Control(
        "seed", "Seed", "The same seed gives the same luck.", value, high=2**63 - 1, typed=True
    )
