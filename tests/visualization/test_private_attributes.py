"""`visualization` uses only public attributes of other objects. import-linter checks its imports."""

import ast
import re

import pytest
from jinja2 import Environment, nodes

from epilanes import abm
from epilanes.abm.model import ModelInspector
from support import ROOT

FOLDER = ROOT / "visualization"
NAMED_TUPLE_METHODS = {"_asdict", "_replace"}  # public, in spite of the underscore
BY_NAME = {"getattr", "setattr", "hasattr", "delattr", "attrgetter", "methodcaller"}


def is_private(name):
    return name.startswith("_") and not name.endswith("__") and name not in NAMED_TUPLE_METHODS


def private_uses_in_python(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Attribute) and (is_private(node.attr) or node.attr == "__dict__"):
            if ast.unparse(node.value) not in ("self", "cls", "super()"):
                yield ast.unparse(node)
        elif isinstance(node, ast.Call):
            function = ast.unparse(node.func).rpartition(".")[2]
            names_one = any(re.search(r"^f?'(.*\.)?_", ast.unparse(each)) for each in node.args)
            if function == "vars" or (function in BY_NAME and names_one):
                yield ast.unparse(node)


def private_uses_in_template(source):
    for node in Environment().parse(source).find_all((nodes.Getattr, nodes.Getitem)):
        name = node.attr if isinstance(node, nodes.Getattr) else getattr(node.arg, "value", "")
        if is_private(str(name)):
            yield name


@pytest.mark.parametrize(
    ("pattern", "private_uses"),
    [("*.py", private_uses_in_python), ("*.html", private_uses_in_template)],
)
def test_no_private_attribute_of_another_object_is_used(pattern, private_uses):
    uses = {path: list(private_uses(path.read_text("utf-8"))) for path in FOLDER.rglob(pattern)}
    assert len(uses) > 10
    assert {path: own for path, own in uses.items() if own} == {}


@pytest.mark.parametrize(
    ("private_uses", "source"),
    [
        (private_uses_in_python, "model._people"),
        (private_uses_in_python, "self.model._engine.most_entries = 1"),
        (private_uses_in_python, "getattr(model, '_people')"),
        (private_uses_in_python, "operator.attrgetter('space._layers')"),
        (private_uses_in_python, "vars(model)['_people']"),
        (private_uses_in_python, "model.__dict__['_people']"),
        (private_uses_in_template, "{{ sweep._grid.runs }}"),
        (private_uses_in_template, "{% if sweep['_grid'] %}{% endif %}"),
    ],
)
def test_the_check_finds_each_way_to_reach_a_private_attribute(private_uses, source):
    assert len(list(private_uses(source))) == 1


def test_the_inspectors_arrays_cannot_be_changed_and_the_run_goes_on():
    model = abm.EpidemicModel("village-mkole", replicate=0)
    inspector = ModelInspector(model)
    names = ("health_codes", "doses", "immunity_classes", "log_entries")
    for array in (inspector.positions(), *(getattr(inspector, name) for name in names)):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = array[-1]
    assert model.run().summary == abm.EpidemicModel("village-mkole", replicate=0).run().summary
    assert inspector.lane("infections").sum() == model.summary["infections"]
