"""Parses the age ranges in lists of campaigns, such as "9-59 M", "9 M-14 Y" and "<5 Y"."""

import math
import re

from ..life_tables import LIFESPAN_MONTHS

_AGE = r"(\d+(?:\.\d+)?)([my]?)"
_EVERYONE = ("all", "allages", "entirepop.", "entirepopulation", "childrenandadults")


def parse_ages(text: str) -> tuple[int, int] | None:
    """The lowest month of age, and the first that is left out; or None if the text is unclear.

    An upper end is included whole, so "1-4 Y" lasts until the fifth birthday.
    """
    text = re.sub(r"\s", "", text.casefold())
    for words, short in (
        ("months?|mo", "m"),
        ("years?|yrs?", "y"),
        ("to|[–−]", "-"),
        ("under", "<"),
    ):
        text = re.sub(words, short, text)
    text = (
        re.sub(r"(\d+)y(\d+)m$", lambda end: f"{12 * int(end[1]) + int(end[2])}m", text)
        if re.search(r"[my]-", text)
        else text
    )
    ages = _bounds(text)
    return ages if ages and ages[0] < min(ages[1], LIFESPAN_MONTHS) else None


def _bounds(text: str) -> tuple[int, int] | None:
    if text in _EVERYONE:
        return 0, LIFESPAN_MONTHS
    if (found := re.fullmatch(f"{_AGE}-(<?){_AGE}", text)) and found[5]:
        low = _months(found[1], found[2] or found[5])
        return low, _months(found[4], found[5], through=not found[3])
    if (found := re.fullmatch(rf"(<|>=|>|){_AGE}(\+?)", text)) and found[3]:
        start, end = _months(found[2], found[3]), _months(found[2], found[3], through=True)
        meanings = {
            "": (start, end),
            "<": (0, start),
            ">": (end, LIFESPAN_MONTHS),
            ">=": (start, LIFESPAN_MONTHS),
            "+": (start, LIFESPAN_MONTHS),
        }
        return meanings.get(found[1] + found[4])
    return None


def _months(number: str, unit: str, through: bool = False) -> int:
    age = math.floor(float(number)) + 1 if through else float(number)
    return min(round(age * (12 if unit == "y" else 1)), LIFESPAN_MONTHS)
