"""Every public name is documented in full, and every example in a docstring runs."""

import ast
import doctest
import inspect
import re
from enum import Enum
from functools import cached_property
from importlib import import_module

import pytest

from epilanes import abm
from support import ROOT

PACKAGES = ["agents", "spaces", "abm", "visualization"]
SOURCES = sorted(
    [*ROOT.glob("*.py"), *(p for name in PACKAGES for p in (ROOT / name).rglob("*.py"))]
)

# These methods of the spaces serve only the engine, or only refuse a change. They need no example.
INTERNAL = {
    f"spaces.{space}.{method}"
    for space in ("ContactGrid", "ContactNetwork")
    for method in (
        *(
            "adjacent",
            "cell_of",
            "checked",
            "coordinates",
            "full_cell_error",
            "label_of",
            "move",
            "neighbours_of",
        ),
        *("occupants", "seat_visitors"),
        *("add_cell", "add_connection", "remove_cell", "remove_connection"),
    )
}


def docstrings(node, name):
    """Each docstring in a module's source, with its owner's name and its line. It imports nothing."""
    if text := ast.get_docstring(node):
        yield name, text, node.body[0].lineno
    for child in node.body:
        if isinstance(child, ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef):
            yield from docstrings(child, f"{name}.{child.name}")


def examples():
    for path in SOURCES:
        if ">>>" in (source := path.read_text("utf-8")):
            module = ".".join(path.relative_to(ROOT).with_suffix("").parts)
            for name, text, line in docstrings(ast.parse(source), module):
                if ">>>" in text:
                    yield pytest.param(path, line, text, id=name)


@pytest.mark.parametrize(("path", "line", "text"), list(examples()))
def test_the_example_runs_and_prints_what_it_shows(path, line, text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "example", "abm": abm}
    example = doctest.DocTestParser().get_doctest(text, namespace, path.stem, str(path), line - 1)
    flags, report = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE, []
    result = doctest.DocTestRunner(verbose=False, optionflags=flags).run(example, out=report.append)
    assert not result.failed, "".join(report)
    assert result.attempted, "every line of the example is skipped"


def members(kind):
    """The public methods and properties that a class has from our own classes."""
    for name in dir(kind):
        owner = next((each for each in kind.__mro__ if name in vars(each)), object)
        if name.startswith("_") or not owner.__module__.startswith("epilanes."):
            continue
        member = inspect.getattr_static(kind, name)
        if isinstance(member, property | cached_property):
            yield name, member
        elif inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
            yield name, getattr(kind, name)


def public_names():
    for package in PACKAGES:
        module = import_module(f"epilanes.{package}")
        for name in module.__all__:
            thing = getattr(module, name)
            if callable(thing):
                yield f"{package}.{name}", thing
            if inspect.isclass(thing):
                yield from ((f"{package}.{name}.{own}", each) for own, each in members(thing))


PUBLIC = dict(public_names())


def sections(text):
    """The text under each of a Google-style docstring's headings."""
    return dict(re.findall(r"(?m)^(\w+):\n((?:(?: {4}.*)?\n)*)", text + "\n"))


def entries(section):
    return set(re.findall(r"(?m)^ {4}\*{0,2}(\w+)(?: \(.*?\))?: +\S", section))


def parameters(thing):
    if inspect.isclass(thing) and issubclass(thing, Enum | Exception):
        return set()
    names = inspect.signature(thing).parameters
    return {name for name in names if name != "self" and not name.startswith("_")}


def faults(thing, needs_example=True):
    """What is missing from a docstring, or is in it wrongly."""
    text = thing.__doc__ if inspect.isclass(thing) else inspect.getdoc(thing)
    if not text:
        return ["there is no docstring"]
    if isinstance(thing, property | cached_property):
        return []
    parts, wanted = sections(inspect.cleandoc(text)), parameters(thing)
    arguments, attributes = (entries(parts.get(name, "")) for name in ("Args", "Attributes"))
    found = [f"{name} is not described" for name in sorted(wanted - arguments - attributes)]
    found += [f"{name} is not an argument" for name in sorted(arguments - wanted)]
    if not inspect.isclass(thing):
        returned = str(inspect.signature(thing).return_annotation)
        if not re.fullmatch(r"None|(typing\.)?NoReturn", returned) and not (
            parts.keys() & {"Returns", "Yields"}
        ):
            found.append("there is no Returns")
    if needs_example and ">>>" not in parts.get("Example", "") + parts.get("Examples", ""):
        found.append("there is no Example")
    return found


@pytest.mark.parametrize("name", PUBLIC)
def test_the_docstring_is_complete(name):
    assert faults(PUBLIC[name], needs_example=name not in INTERNAL) == []


def test_the_check_finds_each_kind_of_fault():
    def attack_rate(cases: int, people: int) -> float:
        """Divide the cases by the people.

        Args:
            cases: The number of cases.
            population: The number of people.
        """
        return cases / people

    assert faults(attack_rate) == [
        "people is not described",
        "population is not an argument",
        "there is no Returns",
        "there is no Example",
    ]
    assert faults(property(lambda self: 0)) == ["there is no docstring"]


def test_inherited_and_internal_methods_are_among_the_public_names():
    assert {"abm.EpidemicModel.vaccinate", "abm.EpidemicModel.day", *INTERNAL} <= PUBLIC.keys()
