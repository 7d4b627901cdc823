"""The API page matches the docstrings, and each public function's docstring is a complete reference."""

import inspect
import re

import pytest

from docs import make_api

PUBLIC = {name: item for package in make_api.PACKAGES for name, item in make_api.public_names(package)}
FUNCTIONS = {name: item for name, item in PUBLIC.items() if inspect.isroutine(item) and not make_api.is_property(item)}


def test_the_api_page_is_up_to_date():
    assert make_api.PAGE.read_text(encoding="utf-8") == make_api.page(), "run `python docs/make_api.py`"


def test_every_public_name_has_a_docstring():
    assert [name for name, item in PUBLIC.items() if not item.__doc__] == []


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_docstring_names_each_parameter_and_the_result(name):
    """A function needs the sections Parameters and Returns. A method may say the same in a sentence instead."""
    function, is_method = FUNCTIONS[name], "." in name
    docstring = make_api.parsed(function)
    sentences = (docstring.description or "") if is_method else ""
    wanted = {parameter.name for parameter in make_api.parameters(function)}
    listed = {word.strip(" *") for entry in docstring.params for word in entry.arg_name.split(",")}
    named = set(re.findall(r"\w+", " ".join(re.findall("`(.*?)`", sentences))))
    assert wanted - listed - named == set()
    if inspect.signature(function).return_annotation not in (None, "None"):
        assert docstring.returns or re.search(r"\b([Rr]eturns?|Make)\b", sentences)
