"""Writes scenarios as TOML text."""

from collections.abc import Mapping, Sequence
from typing import Any

import tomlkit

from ... import __version__
from .overrides import FILE_KEYS, flatten, put
from .schema import Scenario
from .vaccination import payment_for, uptake_at

RESULTS_FORMAT_VERSION = 1


def to_toml(scenario: Scenario, comment: str = "") -> str:
    """Every key of a scenario, defaults included."""
    document = tomlkit.document()
    if comment:
        document.add(tomlkit.comment(comment))
    for key, value in _settings(scenario).items():
        put(document, key, _item(value))
    if scenario.strategies:
        document["strategies"] = scenario.strategies
    return tomlkit.dumps(document)


def provenance(
    scenario: Scenario, strategy: str | None, engine: str, notes: Sequence[str]
) -> dict[str, Any]:
    """The metadata that is stored with every result, so that it can be read and run again."""
    return {
        "format_version": RESULTS_FORMAT_VERSION,
        "epilanes_version": __version__,
        "seed": scenario.seed,
        "strategy": strategy or "",
        "engine": engine,
        "notes": "\n".join(notes),
        "scenario": to_toml(scenario),
    }


def edited(text: str, was: Scenario, now: Scenario) -> str:
    """Edit the text of scenario `was` so that it describes `now`, and keep its other lines."""
    document = tomlkit.parse(text)
    before, after = _settings(was), _settings(now)
    for key in before.keys() - after.keys():
        put(document, key, None)
    for key, value in after.items():
        # A file's path is written in full, since the copy may go to another folder.
        if before.get(key) != value or key in FILE_KEYS:
            # The old comment gave the old value's source.
            put(document, key, _item(value).comment("changed"))
    return tomlkit.dumps(document)


def _settings(scenario: Scenario) -> dict[str, Any]:
    table = scenario.as_table()
    del table["strategies"]
    table["space"] = {"kind": scenario.space.kind} | table["space"]  # first, as a reader expects
    if bands := scenario.vaccination.uptake_by_payment_usd:
        # Leave out the value that follows from the uptake table, so that editing the other updates
        # it.
        coverage, payment = scenario.vaccination.initial_coverage, scenario.economics.dose_cost_usd
        if payment == payment_for(bands, coverage):
            del table["economics"]["dose_cost_usd"]
        elif coverage == uptake_at(bands, payment):
            del table["vaccination"]["initial_coverage"]
    if scenario.trigger.coverage is None:
        del table["trigger"]
    return {key: value for key, value in flatten(table) if value != {}}


def _item(value: Any) -> Any:
    if isinstance(value, Mapping):
        inline = tomlkit.inline_table()
        inline.update(
            {key: _item(each) if isinstance(each, Mapping) else each for key, each in value.items()}
        )
        return inline
    if isinstance(value, list) and any(isinstance(each, Mapping) for each in value):
        array = tomlkit.array()
        array.extend(map(_item, value))
        return array
    return tomlkit.item(
        int(value) if isinstance(value, float) and value % 1 == 0 and value < 1e15 else value
    )
