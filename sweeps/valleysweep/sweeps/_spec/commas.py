"""Detects decimal commas. Within brackets, all three formats read 6,5 as two numbers, which may be a mistake."""

import re
from collections.abc import Callable, Iterator
from typing import Any

from .._errors import Problem, field_name
from .fields import MOST_PROBLEMS, leaves

_UNSIGNED = r"[0-9]{1,30}(?:[eE][-+]?[0-9]{1,3})?"
_NUMBER = rf"[-+]?{_UNSIGNED}"
# A list of numbers with no decimal point in it.
_LIST = re.compile(rf"\[\s*+({_NUMBER}(?:\s*+,\s*+{_NUMBER})++)\s*+,?\s*+\]")
_WITH_COMMA = re.compile(rf"[-+]?[0-9]+,{_UNSIGNED}")
_SPACED_COMMA = re.compile(r"\s+,\s*|,\s+")
# These lists have any length, and are seldom written in falling order. Others, such as [3,3] for a size, are pairs.
_SWEEPS = re.compile(
    r"radius(_scale)?|ring_radius|lattice_constant|spread|perm\w+|index|density|frequencies(_hz)?|wavelengths|"
    r"a_over_lambda|side|width|height|thickness|opening|corner_radius"
)
# What JSON and TOML cannot read as two numbers: the second has a leading zero, or the first follows a key.
_UNREADABLE = re.compile(rf"(?<![\w.+-])(-?[0-9]++,(?=0[0-9]){_UNSIGNED})|(?<=[:=])[ \t]*+(-?[0-9]++,{_UNSIGNED})")
_MARK = "<decimal comma>"


def suspected_decimal_commas(text: str, data: Any) -> Iterator[Problem]:
    """Warnings for the lists in which some commas have a space and others have none, as in [6,5, 7,5]."""
    typed: dict[tuple[float, ...], tuple[str, list[str]]] = {}
    for found in _LIST.finditer(text):
        groups = _SPACED_COMMA.split(found[1])
        joined = [group for group in groups if "," in group]
        if joined and all(map(_WITH_COMMA.fullmatch, joined)):
            typed[tuple(map(float, found[1].split(",")))] = " ".join(found[0].split()), groups
    for path, numbers in _lists_of_numbers(data, ()) if typed else ():
        source, groups = typed.get(numbers, ("", []))
        is_sweep = path[-2:-1] == ("parameters",) or any(_SWEEPS.fullmatch(str(key)) for key in path[-1:])
        if len(groups) > 1 or (groups and is_sweep and numbers[1] <= numbers[0]):
            meant = [group.replace(",", ".") for group in groups[:8]] + ["…"] * (len(groups) > 8)
            cause = f"{source[:60]} is read as {len(numbers)} numbers, but may have decimal commas"
            advice = f"if so, write [{', '.join(meant)}], and if not, put a space after every comma"
            yield Problem(field_name(path), f"{cause}; {advice}")


def _lists_of_numbers(
    node: Any, path: tuple[str | int, ...]
) -> Iterator[tuple[tuple[str | int, ...], tuple[Any, ...]]]:
    if isinstance(node, list) and all(isinstance(item, int | float) for item in node):
        yield path, tuple(node)
    elif isinstance(node, list | dict):
        for key, item in node.items() if isinstance(node, dict) else enumerate(node):
            yield from _lists_of_numbers(item, (*path, key))


def unreadable_commas(text: str, parse: Callable[[str], Any]) -> list[Problem]:
    """The decimal commas that make JSON or TOML invalid, each with its field.

    A parser gives only a line. So each such number is put in quotes with a mark, and is then looked for in the data.
    """
    places: list[re.Match[str]] = []

    def quoted(found: re.Match[str]) -> str:
        places.append(found)
        return f'"{_MARK}{len(places) - 1}"'

    marked = _UNREADABLE.sub(quoted, text)
    try:
        data = parse(marked) if places else None
    except (ValueError, RecursionError):  # Something else is wrong too.
        return []
    problems: dict[str, Problem] = {}
    for path, value in leaves(data):
        if isinstance(value, str) and (number := re.fullmatch(rf"{_MARK}([0-9]{{1,9}})", value)):
            # The place in a list would be wrong if an earlier entry had been read as two.
            field = field_name(path[:-1] if isinstance(path[-1], int) else path)
            if field not in problems and len(problems) < MOST_PROBLEMS and int(number[1]) < len(places):
                found = places[int(number[1])]
                problems[field] = decimal_comma(field, found[0].strip(), text.count("\n", 0, found.start()) + 1)
    return list(problems.values())


def decimal_comma(field: str, number: str, line: int) -> Problem:
    return Problem(field, f"{number} on line {line} has a decimal comma; write a point")
