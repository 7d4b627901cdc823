"""Writes docs/api.md from the signatures and NumPy-style docstrings of the public names: `python docs/make_api.py`."""

import importlib
import inspect
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from docstring_parser import Docstring, DocstringMeta
from docstring_parser.numpydoc import NumpydocParser, Section

PACKAGES = ("valleysweep.solver", "valleysweep.sweeps", "valleysweep.service")
PAGE = Path(__file__).with_name("api.md")
INTRODUCTION = """# API reference

This page is generated from the docstrings by `python docs/make_api.py`. [Python without a job](python.md) is a shorter
introduction, and the [glossary](glossary.md) defines the terms."""


def public_names(package: str) -> Iterator[tuple[str, Any]]:
    """Each name in the package's `__all__`, with a class followed by its public methods and properties."""
    module = importlib.import_module(package)
    for name in sorted(module.__all__, key=lambda name: (name[0].isupper(), name)):
        item = getattr(module, name)
        yield name, item
        if inspect.isclass(item):
            yield from ((f"{name}.{member}", value) for member, value in sorted(members(item).items()))


def members(cls: type) -> dict[str, Any]:
    """The public methods and properties of a class, without those that it inherits from other libraries."""
    names = {name for base in cls.__mro__ if base.__module__.startswith("valleysweep") for name in vars(base)}
    found = {name: getattr(cls, name, None) for name in names if not name.startswith("_")}
    return {name: item for name, item in found.items() if inspect.isroutine(item) or is_property(item)}


def is_property(item: Any) -> bool:
    return isinstance(item, property | cached_property)


def parameters(function: Any) -> list[inspect.Parameter]:
    return [each for each in inspect.signature(function).parameters.values() if each.name != "self"]


def parsed(item: Any) -> Docstring:
    parser = NumpydocParser()
    parser.add_section(Section("Examples", "examples"))  # Keeps the examples as one block of text.
    return parser.parse(inspect.getdoc(item))


def signature(name: str, item: Any, docstring: Docstring) -> str:
    """Types are left to the docstring. Properties, and classes that users receive but do not create, have none."""
    created_by_users = any(entry.args[0] == "param" for entry in docstring.meta)
    if is_property(item) or (inspect.isclass(item) and not created_by_users):
        return ""
    plain = inspect.Signature([each.replace(annotation=each.empty) for each in parameters(item)])
    return f"`{name}{re.sub(r'<function ([^ ]+) at 0x[0-9a-f]+>', lambda match: match[1], str(plain))}`"


def formatted(entry: DocstringMeta) -> str:
    """One parameter, attribute, result or exception as a list item, or a whole section of free text."""
    text = entry.description or ""
    if entry.args[0] == "examples":
        return f"```pycon\n{text}\n```"
    if not hasattr(entry, "type_name"):
        return text
    name = getattr(entry, "arg_name", None) or getattr(entry, "return_name", None)
    label = f"`{name}` ({entry.type_name})" if name and entry.type_name else f"`{name or entry.type_name}`"
    if not text:  # A section that is only a sentence.
        return f"- {label if name else entry.type_name}"
    return f"- {label}: " + text.replace("\n", "\n  ")


def section(name: str, item: Any) -> str:
    docstring = parsed(item)
    heading = f"#### {name}" if "." in name else f"### {name}"
    parts = [heading, signature(name, item, docstring), docstring.description]
    for kind in dict.fromkeys(entry.args[0] for entry in docstring.meta):
        title = {"param": "Parameters", "other_param": "Other parameters", "attribute": "Attributes"}.get(kind, kind)
        parts.append(f"**{title.replace('_', ' ').capitalize()}**")
        parts.append("\n".join(formatted(entry) for entry in docstring.meta if entry.args[0] == kind))
    return "\n\n".join(part.strip() for part in parts if part)


def page() -> str:
    parts = [INTRODUCTION]
    for package in PACKAGES:
        names = dict(public_names(package))
        index = ",\n".join(f"[`{name}`](#{anchor(name, names)})" for name in names if "." not in name)
        parts += [f"## {package}", index]
        parts += [section(name, item) for name, item in names.items()]
    return re.sub(r" +\n", "\n", "\n\n".join(parts)) + "\n"


def anchor(name: str, names: dict[str, Any]) -> str:
    """Anchors ignore case, so the class `Bands` gets a suffix to distinguish it from the function `bands` above it."""
    return name.lower() + ("-1" if name != name.lower() and name.lower() in names else "")


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
