"""From the bytes of a spec, in whatever encoding and format it was saved, to plain data."""

import itertools
import json
import re
import tomllib
from collections.abc import Callable
from typing import Any

from .._errors import Problem, SpecError, field_name, refusal
from .._limits import Limits
from .commas import decimal_comma, suspected_decimal_commas, unreadable_commas
from .encodings import decoded
from .fields import MOST_PROBLEMS
from .yaml_reader import COMMENTS, KeyValuePairs, hint_on, read_yaml

_FIRST_STATEMENT = re.compile(r"^[ \t]*([^#\s].*)", re.MULTILINE)
_JSON_START = re.compile(r"""\s*(\{\s*["}]|\[\s*[\]{"\d])""")
_TOML_START = re.compile(r"""[\w."'-]+[ \t]*=|\[\[?[\w. "'-]+\]\]?[ \t]*(#|$)""")
_TRAILING_COMMA = re.compile(r",\s*[\]}]")
_DECIMAL_COMMA = re.compile(
    r"""["']?(\w+)["']?[ \t]*[:=][ \t]*(?:\[[-\d\s.,\[\]]*?(?<![\d.])(?=-?\d+,0\d))?(-?\d+,\d+)"""
)


def read_document(content: bytes, limits: Limits) -> tuple[Any, list[Problem]]:
    """The data, and any warning about how it was read."""
    limits.check("spec_bytes", len(content), "")
    text, guessed = decoded(content)
    data = _parsed(text.removeprefix("\ufeff"), limits)
    warnings = list(itertools.islice(suspected_decimal_commas(text, data), MOST_PROBLEMS))
    name = data.get("name") if isinstance(data, dict) else None
    if guessed and isinstance(name, str) and not name.isascii():
        advice = "if that is wrong, save it as UTF-8"
        warnings.append(Problem("name", f"the file is not UTF-8, and was read as {guessed}, giving {name!r}; {advice}"))
    return data, warnings


def _parsed(text: str, limits: Limits) -> Any:
    """Parse JSON, YAML or TOML. The text itself says which, so a wrong file name or content type does no harm."""
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    if not (first := _FIRST_STATEMENT.search(text)):
        raise refusal("", "the spec is empty")
    if first[1].lstrip("{ \t").startswith(("//", "/*")):
        raise _comment_error(text.count("\n", 0, first.start()) + 1)
    try:
        if _JSON_START.match(text):
            document = _read_json(text)
        elif _TOML_START.match(first[1]):
            limits.check("values", sum(map(text.count, ",=[")), "")
            document = tomllib.loads(text)
        else:
            document = read_yaml(text, limits)
        return _plain(document, (), limits)
    except json.JSONDecodeError as error:
        _refuse_decimal_commas(text, _read_json, limits)
        if text.startswith(("//", "/*", "#"), error.pos):
            raise _comment_error(error.lineno) from None
        if _TRAILING_COMMA.match(text, text.rfind(",", 0, error.pos + 1)):
            cause = f"not valid JSON: no comma may stand before a closing bracket (at line {error.lineno})"
            raise refusal("", cause) from None
        raise _syntax_error(
            "JSON", text, error.lineno, f"{error.msg} (at line {error.lineno}, column {error.colno})"
        ) from None
    except tomllib.TOMLDecodeError as error:
        _refuse_decimal_commas(text, tomllib.loads, limits)
        place = re.search(r"line (\d+)", str(error))
        line = int(place[1]) if place else text.count("\n") + 1
        raise _syntax_error("TOML", text, line, str(error).replace("end of document", f"line {line}")) from None
    except RecursionError:
        raise refusal("", f"exceeds the limit on nesting, {limits.nesting} (VALLEYSWEEP_MAX_NESTING)") from None


def _read_json(text: str) -> Any:
    return json.loads(text, object_pairs_hook=KeyValuePairs, parse_int=_whole_number)


def _refuse_decimal_commas(text: str, read: Callable[[str], Any], limits: Limits) -> None:
    if problems := unreadable_commas(text, lambda marked: _plain(read(marked), (), limits)):
        raise SpecError(problems) from None


def _whole_number(digits: str) -> int | float:
    return int(digits) if len(digits) < 100 else float(digits)  # Python refuses to read very long integers.


def _comment_error(line: int) -> Exception:
    return refusal("", f"line {line} has a comment. {COMMENTS}")


def _syntax_error(language: str, text: str, line: int, message: str) -> Exception:
    source = "".join(text.split("\n")[line - 1 : line])[:1000]
    if comma := _DECIMAL_COMMA.search(source):
        return SpecError([decimal_comma(comma[1], comma[2], line)])
    if message.startswith("Cannot overwrite") and "=" in source:
        return refusal(source.split("=")[0].strip(), f"is given twice (line {line})")
    return refusal("", f"not valid {language}: {message}{hint_on(source)}")


def _plain(node: Any, path: tuple[str | int, ...], limits: Limits) -> Any:
    """Turn pairs into dictionaries, refusing a key that is repeated."""
    if not isinstance(node, list | dict):
        return node
    limits.check("nesting", len(path) + 1, field_name(path[:3]))
    if not isinstance(node, KeyValuePairs | dict):
        return [_plain(item, (*path, index), limits) for index, item in enumerate(node)]
    mapping: dict[str, Any] = {}
    for key, value in node.items() if isinstance(node, dict) else node:
        name = key.strip() if path[-1:] == ("parameters",) else key.strip().lower()  # R is not r.
        if name in mapping:
            raise refusal(field_name((*path, name)), "is given twice")
        mapping[name] = _plain(value, (*path, name), limits)
    return mapping
