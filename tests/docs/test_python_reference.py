"""Every public name is in the Python reference, with a docstring that names its parameters and has a true example."""

import doctest
import inspect
import re
import warnings
from functools import cached_property

import numpy as np
import pytest

import twin
from tests.docs.reference import FOLDER
from twin.report import figures

PAGES = {page.name: page.read_text("utf-8") for page in sorted((FOLDER / "python").glob("*.md"))}
DIRECTIVE = re.compile(r"^\.\. auto\w+:: twin[\w.]*\.(\w+)", re.MULTILINE)
PUBLIC = {name: getattr(twin, name) for name in twin.__all__}
FUNCTIONS = {name: each for name, each in PUBLIC.items() if inspect.isfunction(each)}
FUNCTIONS |= {"quantity": twin.quantities.quantity, "integer": twin.quantities.integer}
CLASSES = {name: each for name, each in PUBLIC.items() if inspect.isclass(each) and each is not twin.Block}


def members(cls):
    """Its public methods and properties, with those that it inherits from our own classes."""
    own = {name for base in cls.__mro__ if base.__module__.startswith("twin.") for name in vars(base)}
    found = {name: getattr(cls, name) for name in sorted(own) if not name.startswith(("_", "model_"))}
    return {
        name: each
        for name, each in found.items()
        if inspect.isfunction(each) or inspect.ismethod(each) or isinstance(each, property | cached_property)
    }


def inherited_doc(cls, name):
    return next(filter(None, (getattr(base, name).__doc__ for base in cls.__mro__ if name in vars(base))), "")


def described(text):
    """The names in its section Parameters."""
    section = inspect.cleandoc(text).partition("Parameters\n----------\n")[2].split("\n\n")[0]
    return [name for line in re.findall(r"(?m)^\S[^:\n]*", section) for name in re.findall(r"\w+", line)]


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_function_describes_its_parameters_and_has_an_example(name):
    function = FUNCTIONS[name]
    signature = inspect.signature(function)
    assert described(function.__doc__) == list(signature.parameters)
    assert signature.return_annotation is None or "Returns\n" in function.__doc__
    assert ">>> " in function.__doc__


@pytest.mark.parametrize("name", CLASSES)
def test_each_method_names_its_parameters(name):
    cls, faults = CLASSES[name], []
    assert cls.__doc__ and not cls.__doc__.startswith(f"{cls.__name__}(")  # a dataclass makes up one like that
    for member, each in members(cls).items():
        text = inherited_doc(cls, member)
        named = {"self", *described(text), *re.findall(r"`(\w+)[`.]", text)}
        missing = set(inspect.signature(each).parameters) - named if callable(each) else set()
        faults += [(member, missing)] * bool(missing or not text)
    assert not faults


def test_each_public_name_is_in_the_reference_and_in_the_table_of_its_page():
    documented = {name: text for text in PAGES.values() for name in DIRECTIVE.findall(text)}
    assert set(PUBLIC) - set(documented) == {"quantities"}  # a module, which has its own table
    assert not [name for name, text in documented.items() if not re.search(rf"(?m)^\|.* `{name}`", text)]


def test_each_kind_of_quantity_is_in_the_reference():
    kinds = [name for name, each in vars(twin.quantities).items() if hasattr(each, "__metadata__")]
    assert kinds and not [name for name in kinds if f"`{name}`" not in PAGES["plugins.md"]]


@pytest.mark.parametrize("name", [name for name, each in (FUNCTIONS | CLASSES).items() if ">>> " in each.__doc__])
def test_the_example_runs(name, own_plugins, monkeypatch):
    monkeypatch.setattr(figures, "_figures", dict(figures._figures))
    names = {"twin": twin, "np": np, "__name__": "example"}
    example = doctest.DocTestParser().get_doctest((FUNCTIONS | CLASSES)[name].__doc__, names, name, None, None)
    said = []
    with warnings.catch_warnings():
        failed, tried = doctest.DocTestRunner(verbose=False).run(example, out=said.append)
    assert tried == len(example.examples) and not failed, "".join(said)
