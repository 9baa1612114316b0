"""Opens a checkpoint as a model."""

from os import PathLike
from pathlib import Path
from typing import Any

from ...common.in_memory_files import with_files
from ...scenario.loading import resolve
from ...scenario.overrides import FILE_KEYS, flatten
from ...scenario.schema import Scenario
from ..epidemic_model import EpidemicModel
from .archive import read_archive
from .arrays import saved_people_and_space
from .branching import changed_keys
from .saving import reading, restore

_OF_THE_MODEL = (
    "replicate",
    "person_class",
    "transmission_rule",
    "rules",
    "own_lanes",
    "model_reporters",
    "agent_reporters",
)


def load_model(
    path: str | PathLike[str], strategy: str | None = None, **kwargs: Any
) -> EpidemicModel:
    """Open a file from `EpidemicModel.save`, to go on as it would have, or as a branch.

    Args:
        path: The file. It holds its scenario and its input files, and opening it runs no code.
        strategy: One of the scenario's strategies, to hold from the saved day on.
        **kwargs: Scenario values by dotted key, likewise; a new `replicate`, for other random
            numbers from now on; and `EpidemicModel`'s `person_class`, rules, own lanes and
            reporters.

    Example:
        >>> for name in ("none", "ring"):
        ...     print(load_model("day-20.epilanes", name).run().summary["infections"])
    """
    saved = read_archive(path := Path(path))
    own = {name: kwargs.pop(name) for name in _OF_THE_MODEL if name in kwargs}
    with reading(path):
        was, own = (
            Scenario.model_validate(saved["scenario"]),
            {"replicate": saved["replicate"]} | own,
        )
        files = {name: content.tobytes() for name, content in saved["files"].items()}
        place = saved_people_and_space(saved["world"], saved["place"])
    # A file that is named again may have been edited.
    named = (
        Path(file) for key, file in flatten(kwargs) if key in FILE_KEYS and isinstance(file, str)
    )
    for file in filter(Path.is_file, named):
        files.pop(str(file.absolute()), None)
    with with_files(files):
        changed_keys(was, now := resolve(was, strategy, kwargs))
        model = EpidemicModel(now, graph=place, **own)
    vars(model)["strategy"] = strategy
    restore(model, saved, path)
    return model
