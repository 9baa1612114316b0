"""A whole model, into a checkpoint and out of one."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ...agents import Person
from ..actions import Actions
from ..errors import InputError
from ..files.carried import carrying
from ..files.text import read_bytes
from ..mesa_base import skip_steps
from ..scenario.overrides import FILE_KEYS, get
from ..scenario.schema import Scenario
from .archive import MALFORMED, damaged, write_archive
from .arrays import Saved, check, is_same_place, restore_world, save_world
from .attributes import restore_attributes, save_attributes, warn_of
from .branching import changed_keys, give_added_doses, resume_queue
from .records import restore_records, save_records


def save(model: Any, path: Path, force: bool) -> None:
    """See `EpidemicModel.save`."""
    engine, space, left_out = model._engine, model.space, {}
    if engine.is_telling:
        raise InputError(
            "save() cannot be called from an on_stage or on_detection action. Have that schedule "
            "it: model.schedule_action(lambda m: m.save(path), model.day)."
        )
    labels = getattr(space, "_labels", None)
    content = {
        "scenario": model.config.as_table(),
        "strategy": model.strategy,
        "replicate": model.replicate,
        "files": _input_files(model),
        "notes": model.notes,
        "periods": model._periods,
        "world": save_world(engine.world),
        "place": {
            "contacts": model._contacts,
            "labels": labels
            and [each if type(each) in (int, str) else str(each) for each in labels],
            "directed": getattr(space, "directed", False),
            "points": space._points if space.has_places and hasattr(space, "_points") else None,
        },
        "agenda": model._agenda.mark(engine.day),
        "response": model._responder and model._responder.state(),
        "decisions": model._steerer.state(),
        "records": save_records(model, left_out),
        "attributes": save_attributes(model, left_out),
        "random": model.random.getstate(),
        "rng": model.rng.bit_generator.state,
        "code": _own_code(model),
    }
    write_archive(path, content, force)
    warn_of(left_out)


def _input_files(model: Any) -> dict[str, Any]:
    """An edge file's links are in the space already."""
    table = model.config.as_table()
    named = {key: file for key in FILE_KEYS if (file := get(table, key))}
    with carrying(model._carried):
        return {
            file: np.frombuffer(
                b""
                if key == "space.file" and model.config.space.kind == "edges"
                else read_bytes(Path(file), key),
                np.uint8,
            )
            for key, file in named.items()
        }


def _own_code(model: Any) -> list[str]:
    """What the user's code adds to the rest of a run, and no file can hold."""
    stages = model._engine.world.pathway.stages
    parts = {
        "a Person subclass": model.person_class is not Person,
        "a subclass of the model": Actions not in type(model).__bases__,
        "a transmission_rule": model.transmission_rule is not None,
        "rules": model._helm.has_users_rules,
        "scheduled actions": model._agenda.has_users_actions,
        "on_stage actions": stages["watched"].any(),
        "on_detection actions": model._awaits_detection(),
    }
    return [name for name, present in parts.items() if present]


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Whatever is amiss in the content gets the one message."""
    try:
        yield
    except InputError:
        raise
    except MALFORMED:
        raise damaged(path) from None


def restore(model: Any, saved: Saved, path: Path) -> None:
    """See `EpidemicModel.restore`."""
    engine, now = model._engine, model.config
    if model.day or model._periods:
        raise InputError("restore() needs a new model, and this one has been stepped.")
    with reading(path):
        was = Scenario.model_validate(saved["scenario"])
        keys = changed_keys(was, now)
        if not is_same_place(engine.world, saved["world"]):
            raise InputError(
                f'This model has other people or links than "{path}". Make it with replicate='
                f"{saved['replicate']} and the same graph, or open the file with abm.load_model."
            )
        engine.world, events = restore_world(engine.world, saved["world"])
        model._steerer.resume(saved["decisions"])
        resume_queue(engine, events, saved["world"]["events_in_order"], was, now, keys)
        check(0 <= saved["periods"] <= now.steps)
        model._periods = saved["periods"]
        skip_steps(model, model._periods)
        model._agenda.skip_to(engine.day, saved["agenda"])
        if was.response != now.response:
            engine.world.surveillance["response_day"] = np.inf
        if model._responder:
            model._responder.resume(saved["response"] if was.response == now.response else None)
        model._buried = model._searched = 0
        model._sync_people()
        restore_records(model, saved["records"])
        restore_attributes(model, saved["attributes"])
        if model.replicate == saved["replicate"]:
            model.random.setstate(saved["random"])
            model.rng.bit_generator.state = saved["rng"]
        notes = [*map(str, saved["notes"]), *model.notes]
        missing = [str(each) for each in saved["code"] if each not in _own_code(model)]
    if keys:
        notes.append(f"On day {engine.day:g} this run branched, in: {', '.join(keys)}.")
    model.notes = list(dict.fromkeys([*notes, *give_added_doses(engine, now, model._places, keys)]))
    model.strategy = model.strategy or saved["strategy"]
    vars(model).pop("_provenance", None)
    if missing:
        warnings.warn(
            f"The saved run had {' and '.join(missing)}, which this one lacks. To go on as it "
            "would "
            "have, make the model as before and call its restore().",
            stacklevel=3,
        )
