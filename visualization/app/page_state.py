"""The base class of each page's state, which holds settings, handles events and makes links."""

import base64
import re
import zlib
from collections.abc import Callable, Mapping
from typing import Any, ClassVar
from urllib.parse import urlencode

import pandas as pd

from ...abm.common import InputError, csv_text
from ...abm.scenario import Scenario, to_toml
from .controls import Control
from .limits import SCENARIO_BYTES
from .server_state import OWN, ServerState
from .tasks import Task

PRESET = "preset"


class PageState:
    """One visitor's state on one page.

    An event can arrive before the last render has finished, so the state is kept in this plain
    object and not in Solara's components. A button calls a method named `do_NAME`, a download calls
    `file_NAME`, and an upload calls `take_NAME`.
    """

    name: ClassVar[str]

    def __init__(self, server: ServerState, redraw: Callable[[], None]) -> None:
        self.server, self._redraw = server, redraw
        self.values: dict[str, Any] = {}  # only of the controls that the visitor has changed
        self.own: Scenario | None = None  # one that the visitor uploaded
        self.title = self.problem = ""
        self.task: Task | None = None
        self.answered = 0  # the browser's number for the last change of a control
        self.delivery: dict[str, Any] | None = None  # a file for the browser to download
        self.shown: list[dict[str, Any]] = []
        self.query = ""

    # For each page to define

    def default_controls(self) -> list[Control]:
        """Return the page's controls, each with its default value."""
        raise NotImplementedError

    def update(self, key: str | None) -> None:
        """Update the page after the control `key` has changed. With None, update everything."""
        raise NotImplementedError

    def drop_outdated(self, key: str) -> None:
        """Drop the values that no longer apply after the control `key` has changed."""
        if key == PRESET:
            self.values = {PRESET: self.values[PRESET]}

    def check_scenario(self, scenario: Scenario) -> None:
        """Raise `InputError` if this page cannot run a visitor's own scenario."""

    def linked_scenario(self) -> Scenario | None:
        """Return the visitor's own scenario if it is in use, since a link must then hold it."""
        return self.own if self.values.get(PRESET) == OWN else None

    def finish(self, result: Any) -> None:
        """Receive the result of a background task."""

    # Settings

    def controls(self) -> list[Control]:
        """Return the controls with their current values."""
        return [
            each if each.locked else each._replace(value=self.values.get(each.key, each.value))
            for each in self.default_controls()
        ]

    def settings(self) -> dict[str, Any]:
        """Return each control's current value, by key."""
        return {each.key: each.value for each in self.controls()}

    def _set(self, key: Any, value: Any) -> None:
        control = next((each for each in self.default_controls() if each.key == key), None)
        if control is None:
            raise InputError(f'This page has no setting "{key!s:.60}".')
        self.values[key] = control.checked(value)
        self.drop_outdated(key)

    def _refresh(self, key: str | None) -> None:
        try:
            self.update(key)
        finally:
            self._show()

    def _show(self) -> None:
        controls = self.controls()
        self.shown = [each.for_browser() for each in controls]
        kept = {
            c.key: c.value
            for c in controls
            if c.key in (PRESET, "seed", *self.values) and not c.locked
        }
        if own := self.linked_scenario():
            packed = zlib.compress(to_toml(own).encode(), 9)
            kept |= {PRESET: OWN, "toml": base64.urlsafe_b64encode(packed).decode().rstrip("=")}
        self.query = urlencode({"page": self.name} | kept)

    def _use_own_scenario(self, scenario: Scenario) -> None:
        self.check_scenario(scenario)
        self.own = scenario
        self._set(PRESET, OWN)

    # Events. A browser may send anything, so each checks its arguments.

    def _act(self, action: Callable[..., object], *arguments: Any, quietly: bool = False) -> None:
        self.delivery, self.problem = None, self.problem if quietly else ""
        try:
            with self.server.sandbox():
                action(*arguments)
        except InputError as error:
            self.problem = str(error)
        self._redraw()

    def open_link(self, query: Mapping[str, str]) -> None:
        """Start from the settings in a link. Unusable ones are left out, and the first is named."""
        problems = []
        with self.server.sandbox():
            for key in sorted(query, key=lambda key: (key != "toml", key != PRESET)):
                try:
                    if key == "toml":
                        self._use_own_scenario(self._unpacked(query[key]))
                    else:
                        self._set(key, query[key])
                except InputError as error:
                    problems.append(f"In the link: {error}")
            try:
                self._refresh(None)
            except InputError as error:
                problems.append(str(error))
        self.problem = next(iter(problems), "")

    def _unpacked(self, text: str) -> Scenario:
        try:
            unpacker = zlib.decompressobj()
            content = unpacker.decompress(base64.urlsafe_b64decode(f"{text}=="), SCENARIO_BYTES + 1)
        except (ValueError, zlib.error):
            unpacker, content = None, b""
        if unpacker is None or not (unpacker.eof or len(content) > SCENARIO_BYTES):
            raise InputError("its scenario is cut off. Copy the whole link again.")
        return self.server.read_scenario("scenario.toml", 0, content)

    def set_control(self, change: Any) -> None:
        """Handle a change of a control's value."""

        def follow(key: Any, value: Any) -> None:
            self._set(key, value)
            self._refresh(key)

        key, value, self.answered = change
        self._act(follow, key, value)

    def press(self, command: Any) -> None:
        """Handle a button. Its command is a name, or a list of a name and one argument."""
        name, *arguments = command if isinstance(command, list) else [command]
        if action := getattr(self, f"do_{name}", None):
            self._act(action, *arguments[:1], quietly=name in ("tick", "poll", "delivered"))

    def do_download(self, name: Any) -> None:
        file, content = getattr(self, f"file_{name}")()
        if isinstance(content, Scenario):
            content = to_toml(content)
        elif isinstance(content, pd.DataFrame):
            content = csv_text(content)
        self.delivery = {"name": file, "content": content.encode()}

    def do_delivered(self) -> None:
        """Do nothing more than any action does, which is to drop the last downloaded file."""

    def upload(self, about: Any, buffers: Any = (b"",)) -> None:
        """Handle an uploaded file. Its name is cleaned so that it cannot be a path."""
        kind, name, size = about
        name = re.sub(r"[\\/:~\x00-\x1f]", "-", str(name))[-100:]
        self._act(getattr(self, f"take_{kind}"), name, int(size), bytes(buffers[0]))

    def take_scenario(self, name: str, size: int, content: bytes) -> None:
        self._use_own_scenario(self.server.read_scenario(name, size, content))
        self._refresh(PRESET)

    def do_poll(self) -> None:
        if (task := self.task) and task.done:
            self.task, self.problem = None, task.problem
            if task.result is not None:
                self.finish(task.result)

    def do_cancel(self) -> None:
        if self.task:
            self.task.cancel()
        self.task = None
