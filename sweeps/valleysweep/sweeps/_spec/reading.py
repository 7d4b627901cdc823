"""From the bytes of a spec, in whatever encoding and format it was saved, to plain data."""

import codecs
import json
import re
import tomllib
from typing import Any

from .._errors import field_name, refusal
from .._limits import Limits
from .yaml_reader import Pairs, read_yaml

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_FIRST_STATEMENT = re.compile(r"^[ \t]*([^#\s].*)", re.MULTILINE)
_JSON_START = re.compile(r"""\s*(\{\s*["}]|\[\s*[\]{"\d])""")
_TOML_START = re.compile(r"""[\w."'-]+[ \t]*=|\[\[?[\w. "'-]+\]\]?[ \t]*(#|$)""")
_DECIMAL_COMMA = re.compile(r"""["']?(\w+)["']?[ \t]*[:=][ \t]*(-?\d+,\d+)""")


def read_document(content: bytes | str, limits: Limits) -> Any:
    """Parse JSON, YAML or TOML. The text itself says which, so a wrong file name or content type does no harm."""
    limits.check("spec_bytes", len(content), "")
    text = (content if isinstance(content, str) else _decoded(content)).removeprefix("\ufeff")
    text = text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a\0")
    if not (first := _FIRST_STATEMENT.search(text)):
        raise refusal("", "the spec is empty")
    try:
        if _JSON_START.match(text):
            document = json.loads(text, object_pairs_hook=Pairs, parse_int=_whole_number)
        elif _TOML_START.match(first[1]):
            limits.check("values", sum(map(text.count, ",=[")), "")
            document = tomllib.loads(text)
        else:
            document = read_yaml(text, limits)
        return _plain(document, (), limits)
    except json.JSONDecodeError as error:
        raise _syntax_error(
            "JSON", text, error.lineno, f"{error.msg} (at line {error.lineno}, column {error.colno})"
        ) from None
    except tomllib.TOMLDecodeError as error:
        place = re.search(r"line (\d+)", str(error))
        line = int(place[1]) if place else text.count("\n") + 1
        raise _syntax_error("TOML", text, line, str(error).replace("end of document", f"line {line}")) from None
    except RecursionError:
        raise refusal("", f"exceeds the limit on nesting, {limits.nesting} (VALLEYSWEEP_MAX_NESTING)") from None


def _decoded(content: bytes) -> str:
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), None)
    if encoding is None and b"\0" in content[:2]:  # A spec starts with ASCII, which in UTF-16 has a zero byte.
        encoding = "utf-16-be" if content[0] == 0 else "utf-16-le"
    for candidate in [encoding] if encoding else ["utf-8", "cp1252"]:
        try:
            return content.decode(candidate)
        except UnicodeDecodeError:
            continue
    raise refusal("", "the spec is not text in UTF-8, UTF-16 or Windows-1252")


def _whole_number(digits: str) -> int | float:
    return int(digits) if len(digits) < 100 else float(digits)  # Python refuses to read very long integers.


def _syntax_error(language: str, text: str, line: int, message: str) -> Exception:
    source = "".join(text.split("\n")[line - 1 : line])[:1000]
    if comma := _DECIMAL_COMMA.search(source):
        return refusal(comma[1], f"{comma[2]} on line {line} has a decimal comma; write a point")
    if message.startswith("Cannot overwrite") and "=" in source:
        return refusal(source.split("=")[0].strip(), f"is given twice (line {line})")
    return refusal("", f"not valid {language}: {message}")


def _plain(node: Any, path: tuple[str | int, ...], limits: Limits) -> Any:
    """Turn pairs into dictionaries, refusing a key that is repeated."""
    if not isinstance(node, list | dict):
        return node
    limits.check("nesting", len(path) + 1, field_name(path[:3]))
    if not isinstance(node, Pairs | dict):
        return [_plain(item, (*path, index), limits) for index, item in enumerate(node)]
    mapping: dict[str, Any] = {}
    for key, value in node.items() if isinstance(node, dict) else node:
        name = key.strip().lower()
        if name in mapping:
            raise refusal(field_name((*path, name)), "is given twice")
        mapping[name] = _plain(value, (*path, name), limits)
    return mapping
