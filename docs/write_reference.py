"""Write reference.md from the scenario's schema: python docs/write_reference.py."""

import json
import re
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path
from types import NoneType
from typing import Annotated, Any, Literal, get_args, get_origin

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from epilanes.abm.scenario.keys import scenario_fields
from epilanes.abm.scenario.space import KINDS
from epilanes.abm.scenario.values import Cost, Duration

DOCS = Path(__file__).parent
PAGES = ("scenarios", "spaces", "care", "outbreaks", "regions", "lanes", "files")
OPENING = """# Scenario reference

Every key, with the values that it takes. This page is generated from the schema by
`python docs/write_reference.py`. Each key links to its meaning, and to what holds if it is not set.
[Scenarios](scenarios.md#kinds-of-value) explains the kinds of value. `NAME` is a word of your own.
"""
WORDS = {int: "whole number", float: "number", str: "text", bool: "true or false", Path: "path"}
WORDS |= {Duration: "duration", Cost: "cost", Any: "any value"}
BOUNDS = {"ge": "from", "gt": "above", "le": "to", "lt": "to below"}


def in_words(kind: Any, notes: tuple[Any, ...] = ()) -> str:
    """A type and its bounds."""
    origin, parts = get_origin(kind), [each for each in get_args(kind) if each is not NoneType]
    if origin is Annotated:
        return in_words(parts[0], (*parts[1:], *notes))
    if origin is Literal:
        return ", ".join(f"`{each}`" for each in parts)
    if origin is tuple:
        return f"{'list' if ... in parts else 'pair'} of ({in_words(parts[0])})"
    if origin is dict:
        key, value = map(in_words, parts)
        by = {"number from 0 to 150": "age", "whole number from 1950 to 2100": "year"}.get(key)
        return f"share by {by}" if by else f"table of ({value}) by {key.replace('text', 'name')}"
    if origin:
        return in_words(parts[0], notes)
    limits = [each for note in notes for each in getattr(note, "metadata", [note])]
    ends = {
        word: getattr(e, name) for name, word in BOUNDS.items() for e in limits if hasattr(e, name)
    }
    ends = {word: end for word, end in ends.items() if word != "from" or "above" not in ends}
    bounds = (f"{word} {end:{',' * (end > 9999)}.20g}" for word, end in ends.items())
    return " ".join([WORDS.get(kind, "table"), *bounds])


def default(field: FieldInfo) -> str:
    """As a file would have it."""
    value = field.default
    if field.is_required():
        return "required"
    if isinstance(value, BaseModel):
        value = value.model_dump()
    if isinstance(value, dict):
        value = next(iter(value.values()), None)
    if isinstance(value, float):
        return f"{value:.4g}"
    return "" if value in (None, ()) else json.dumps(value)


def link(key: str) -> str:
    """The section that has the key in a table's first column, or else the first that names it."""
    sections = [
        (page, section)
        for page in PAGES
        for section in re.split(r"(?m)^(?=## )", (DOCS / f"{page}.md").read_text("utf-8"))
    ]
    for pattern in (rf"(?m)^\| [^|]*`{key}`", f"`{key}`"):
        for page, section in sections:
            if re.search(pattern, section):
                heading = re.match(r"## (.*)", section)
                anchor = (
                    re.sub(r"[^\w -]", "", heading[1]).lower().replace(" ", "-") if heading else ""
                )
                return f"{page}.md#{anchor}".removesuffix("#")
    raise LookupError(f"No page explains {key}.")


def _by_kind(texts: Iterable[str]) -> str:
    first, *others = dict.fromkeys(text or "none" for text in texts)
    return f"by the kind: {'; '.join([first, *others])}" if others else first.removeprefix("none")


def reference() -> str:
    """The page."""
    rows: dict[str, list[FieldInfo]] = {}
    for key, field in scenario_fields():
        rows.setdefault(key, []).append(field)
    lines = [OPENING]

    def table(key: str) -> str:
        return f"`[{key.partition('.')[0]}]`" if "." in key else "At the top"

    for heading, keys in groupby(sorted(rows, key=lambda key: "." in key), table):
        lines += [f"## {heading}\n", "| Key | Takes | Default |", "|---|---|---|"]
        for key in keys:
            takes = _by_kind(in_words(field.annotation, (field,)) for field in rows[key])
            usual = "the file's name" if key == "title" else _by_kind(map(default, rows[key]))
            if key == "space.kind":
                takes, usual = ", ".join(f"`{kind}`" for kind in KINDS), '"complete"'
            lines.append(f"| [`{key}`]({link(key)}) | {takes} | {usual} |")
        lines.append("")
    return "\n".join(lines)


if __name__ == "__main__":
    (DOCS / "reference.md").write_text(reference(), "utf-8")
