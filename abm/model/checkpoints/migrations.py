"""Brings the content of an older checkpoint up to the present format, one version at a time.

To change the format, add a step to `_STEPS`, and a fixture of the new format to the tests.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from ....agents.random_streams import run_key

Content = dict[str, Any]


def _from_1(content: Content) -> None:
    """Format 2 renames a field, and adds what a branch must know of the branches before it."""
    content["key"] = int(run_key(content["scenario"]["seed"], content["replicate"]))
    people = content["world"]["people"]
    people["class_sojourns"] = people.pop("class_spells")
    content["agenda"] = {"next": content["agenda"], "built_in": None}
    content |= {"routine": None, "property_layers": {}, "agent_order": None}
    if response := content["response"]:
        began = content["world"]["surveillance"]["response_day"].item()
        response |= {"first_round_day": began, "closed_on": began}
        response |= {"earlier_reports": np.zeros(0, np.int64), "earlier_draws": np.zeros(0)}


_STEPS: tuple[Callable[[Content], None], ...] = (_from_1,)
FORMAT_VERSION = len(_STEPS) + 1


def migrated(content: Content, version: int) -> Content:
    """Content that was written in some format, changed in place into the present one."""
    if version < 1:
        raise ValueError(version)
    for step in _STEPS[version - 1 :]:
        step(content)
    return content
