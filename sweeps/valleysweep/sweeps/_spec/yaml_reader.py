"""Builds data from PyYAML's events, by the rules of YAML 1.2.

PyYAML's own loaders follow YAML 1.1, in which `3e-2` is text and `010` is eight. They also let a repeated key pass, and
put no bound on what aliases expand to.
"""

import re
from collections.abc import Iterator
from typing import Any

import yaml

from .._errors import SpecError, field_name, refusal
from .._limits import Limits
from .commas import decimal_comma

_PARSER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
COMMENTS = "JSON takes no comments, and those of YAML and TOML start with #"
_HINTS = {
    "\u3000": "It has a full-width space; type a plain one",
    "：": "It has a full-width colon; type a plain one",
    "，": "It has a full-width comma; type a plain one",
    "“": "It has curly quotes; type straight ones",
    "\xa0": "It has a no-break space; type a plain one",
    "```": "Remove the Markdown fence",
    "//": COMMENTS,
    "/*": COMMENTS,
}
_WHOLE = re.compile(r"[-+]?[0-9]{1,99}")
_REAL = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)(e[-+]?[0-9]+)?")
_NOT_FINITE = re.compile(r"[-+]?\.(inf|nan)")


class KeyValuePairs(list[tuple[str, Any]]):
    """A mapping as it was written, repeated keys and all."""


def hint_on(source: str) -> str:
    """Return advice for text that does not parse, if it has a character or syntax that is a common mistake."""
    return next((f". {advice}" for sign, advice in _HINTS.items() if sign in source), "")


def read_yaml(text: str, limits: Limits) -> Any:
    try:
        return _Builder(text, limits).document()
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in str(error.problem):  # The scanner reads ahead, and meets its own bound first.
            raise RecursionError from None
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        source = "".join(text.split("\n")[max(line - 2, 0) : line])
        hint = ". Indent with spaces, not tabs" if "\t" in source else hint_on(source)
        hint += ". It is all on one line: curl needs --data-binary to keep line breaks" * ("\n" not in text)
        raise refusal("", f"not valid YAML: {error.problem} (at line {line}){hint}") from None
    except (yaml.YAMLError, UnicodeError):
        raise refusal("", "the spec holds control characters, so it is not JSON, YAML or TOML") from None


class _Builder:
    def __init__(self, text: str, limits: Limits) -> None:
        self._text, self._limits = text, limits
        self._events: Iterator[Any] = yaml.parse(text, Loader=_PARSER)
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._aliases = 0
        self._nodes = 0  # With every alias expanded.

    def document(self) -> Any:
        starts = (event for event in self._events if isinstance(event, yaml.DocumentStartEvent))
        if next(starts, None) is None:
            return None
        data = self._node(next(self._events), ())
        if any(self._node(next(self._events), ()) is not None for _ in starts):
            raise refusal("", "holds more than one YAML document; a spec is one job")
        return data

    def _node(self, event: Any, path: tuple[str | int, ...]) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, path)
        before = self._nodes
        self._nodes += 1
        if self._nodes > self._limits.values:
            self._limits.check("values", self._nodes, field_name(path[:2]))
        if isinstance(event, yaml.ScalarEvent):
            value = self._scalar(event, path)
        else:
            self._limits.check("nesting", len(path) + 1, field_name(path[:3]))
            value = self._mapping(path) if isinstance(event, yaml.MappingStartEvent) else self._sequence(path)
        if event.anchor:
            self._anchors[event.anchor] = value, self._nodes - before
        return value

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _sequence(self, path: tuple[str | int, ...]) -> list[Any]:
        return [self._node(event, (*path, index)) for index, event in enumerate(self._members())]

    def _mapping(self, path: tuple[str | int, ...]) -> KeyValuePairs:
        pairs, inherited = KeyValuePairs(), KeyValuePairs()
        for key in self._members():
            if not isinstance(key, yaml.ScalarEvent):
                raise refusal(field_name(path), f"a key must be a plain name (line {key.start_mark.line + 1})")
            self._refuse_decimal_comma(key, (*path, pairs[-1][0]) if pairs else path, is_key=True)
            value = self._node(next(self._events), (*path, key.value))
            if key.value == "<<" and isinstance(value, KeyValuePairs):
                inherited += value
            else:
                pairs.append((key.value, value))
        own = {key for key, _ in pairs}
        return KeyValuePairs(pairs + [pair for pair in inherited if pair[0] not in own])

    def _alias(self, event: Any, path: tuple[str | int, ...]) -> Any:
        if event.anchor not in self._anchors:
            raise refusal(
                field_name(path), f"*{event.anchor} on line {event.start_mark.line + 1} refers to nothing above it"
            )
        value, nodes = self._anchors[event.anchor]
        self._aliases, self._nodes = self._aliases + 1, self._nodes + nodes
        self._limits.check("yaml_aliases", self._aliases, field_name(path))
        self._limits.check("values", self._nodes, field_name(path))
        return value

    def _scalar(self, event: Any, path: tuple[str | int, ...]) -> Any:
        word = event.value.lower()
        if event.style or path[-1:] == ("name",):
            return event.value
        if _WHOLE.fullmatch(word):
            self._refuse_decimal_comma(event, path[:-1], is_key=False)
            return int(word)
        if _REAL.fullmatch(word):
            if "." not in word:
                self._refuse_decimal_comma(event, path[:-1], is_key=False)
            return float(word)
        return float(word.replace(".", "")) if _NOT_FINITE.fullmatch(word) else _WORDS.get(word, event.value)

    def _refuse_decimal_comma(self, event: Any, path: tuple[str | int, ...], is_key: bool) -> None:
        """Within brackets YAML reads 0,03 as two items. This shows as a numeric key, or as a leading zero."""
        start = event.start_mark.index
        suspect = event.value[:1].isdigit() if is_key else event.value.startswith("0") and event.value[1:2].isdigit()
        if suspect and (whole := re.search(r"\d+,$", self._text[max(start - 20, 0) : start])):
            raise SpecError([decimal_comma(field_name(path), whole[0] + event.value[:40], event.start_mark.line + 1)])
