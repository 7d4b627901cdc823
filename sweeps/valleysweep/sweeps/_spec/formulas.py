"""Formulas in a spec. They are parsed, checked against a short list of what is allowed, and worked out in floats."""

import ast
import math
import re
import unicodedata
from collections.abc import Callable, Collection, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from .fields import EXPONENT, FROM_SUPERSCRIPTS, closest

FUNCTIONS: dict[str, Callable[..., Any]] = {"sqrt": np.sqrt, "sin": np.sin, "cos": np.cos, "tan": np.tan}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
}
# Far more than anyone types, and short enough that no nesting exhausts the stack.
LONGEST_FORMULA = 300
# The keys of a spec under which formulas may stand.
KEYS_WITH_FORMULAS = ("crystal", "host", "partner", "between", "disorder")

NAME = re.compile(r"(?<![\w.])[^\W\d_]\w*")
_AS_PRINTED = str.maketrans({"−": "-", "–": "-", "×": "*", "·": "*"})
_POWER = re.compile(EXPONENT)
# Earlier releases read these superscripts as plain digits, or each as a power of its own.
_ONCE_MISREAD = re.compile("[⁰¹⁴-⁹⁺⁻]|[²³]{2}")
_STRAY = re.compile(r"[^\w\s.+\-*/()]|(?<!\w)_")
_NUMBER = re.compile(r"(?<![\w.])(?>(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?)")
_PRODUCT_WITHOUT_SIGN = re.compile(_NUMBER.pattern + r" ?([^\W\d]|\()")
_WITH_UNIT = re.compile(r"[-+\d.eE]+ *([kcmμun]?m|deg(rees)?|°)")
_ALLOWED = f"a formula has numbers, parameters, + - * / **, brackets, pi, {', '.join(FUNCTIONS)}"
_HINTS = {"^": "write ** for a power", ",": "write a point in a decimal, and square brackets around a list"}
_HINTS[";"] = "separate the entries of a list with commas, and write a point in a decimal"

# A step pushes a number or a name's value; or it replaces so many values by a function of them.
_Step = float | str | tuple[Callable[..., Any], int]


class FormulaError(ValueError):
    """A formula cannot be read, or has no value."""


class Formula:
    def __init__(self, text: str) -> None:
        self.text = _with_plain_powers(text) if _ONCE_MISREAD.search(text) else text
        """The text that a stored spec holds; see `as_first_read`."""
        if len(self.text) > LONGEST_FORMULA:
            raise FormulaError(f"is longer than {LONGEST_FORMULA} characters; name parts of it under parameters")
        self.angles: list[tuple[str, str]] = []
        """Each trigonometric function in it, with the text of its argument."""
        self._steps = self._steps_of(tree := _parsed(text))
        self.summands = _summands(tree)
        """The names that are added or subtracted without a factor, and so have the unit of the whole formula."""
        self.names = frozenset(step for step in self._steps if isinstance(step, str))

    def _steps_of(self, node: ast.expr) -> list[_Step]:
        match node:
            case ast.Constant(value=float() as number):
                return [number]
            case ast.Name(id=marked) if (name := marked[1:]).lower() not in FUNCTIONS:
                return [math.pi if is_pi(name) else name]
            case ast.UnaryOp(op=sign, operand=operand) if type(sign) in _OPERATORS:
                return [*self._steps_of(operand), (_OPERATORS[type(sign)], 1)]
            case ast.BinOp(left=left, op=operator, right=right) if type(operator) in _OPERATORS:
                return [*self._steps_of(left), *self._steps_of(right), (_OPERATORS[type(operator)], 2)]
            case ast.Call(func=ast.Name(id=marked), args=[argument], keywords=[]):
                if (name := marked[1:].lower()) not in FUNCTIONS:
                    raise FormulaError(f"{self.text!r} has the unknown function {marked[1:]!r}; {_ALLOWED}")
                if name != "sqrt":
                    self.angles.append((name, re.sub(r"\b_|(?<=\d)\.0\b", "", ast.unparse(argument))))
                return [*self._steps_of(argument), (FUNCTIONS[name], 1)]
        raise FormulaError(f"{self.text!r} cannot be read; {_ALLOWED}")

    def check_names(self, known: Collection[str]) -> None:
        for name in sorted(self.names - set(known)):
            close = next((own for own in known if own.lower() == name.lower()), None) or closest(name, [*known, "pi"])
            offer = f"the names are {', '.join(known)}" if known else "none is given"
            advice = f"did you mean {close!r}?" if close else f"give it under parameters; {offer}"
            where = "is neither a number nor a parameter" if name == self.text else f"in {self.text!r} is not known"
            raise FormulaError(f"{name!r} {where}; {advice}")

    def values(self, named: Mapping[str, Any], *, strict: bool = False) -> Any:
        """Evaluate for numbers or arrays. A step with no finite result gives NaN, or raises an error if `strict`."""
        stack: list[Any] = []
        with np.errstate(all="ignore"):
            for step in self._steps:
                if not isinstance(step, tuple):
                    stack.append(named[step] if isinstance(step, str) else step)
                    continue
                function, count = step
                operands = stack[-count:]
                result = function(*operands)
                # The operands are checked too, since NaN ** 0 and 1 ** NaN are finite.
                sound = np.isfinite(result) & np.isfinite(operands[0]) & np.isfinite(operands[-1])
                if strict and not sound.all():
                    raise FormulaError(f"{self.text!r} {_fault(function, operands)}")
                stack[-count:] = [np.where(sound, result, np.nan)]
        return stack[0]

    def value(self, named: Mapping[str, float]) -> float:
        return float(self.values(named, strict=True))


@lru_cache(maxsize=4096)
def formula(text: str) -> Formula:
    return Formula(text)


def normal_name(name: str) -> str:
    """The one form in which a name is stored and compared. It is Python's too: µ becomes μ, and r₁ becomes r1."""
    return unicodedata.normalize("NFKC", name)


def is_pi(name: str) -> bool:
    return name.lower() in ("pi", "π")


def _with_plain_powers(text: str) -> str:
    """A whole run of superscripts is one exponent, with its sign: 10⁻¹² is 10**-12."""
    return _POWER.sub(lambda power: "**" + power[0].translate(FROM_SUPERSCRIPTS), text)


def as_first_read(stored: Any) -> Any:
    """Return part of a stored spec, with its formulas as the release that solved it interpreted them.

    Earlier releases misread some superscripts, and solved 0.59×10⁴ as 0.59×104. Specs are now stored without those
    superscripts, so one that has them is old, and its results must not be taken for those of the formula as written.
    """
    if isinstance(stored, dict):
        return {key: as_first_read(item) for key, item in stored.items()}
    if isinstance(stored, list):
        return [as_first_read(item) for item in stored]
    if isinstance(stored, str) and _ONCE_MISREAD.search(stored):
        return unicodedata.normalize("NFKC", stored.replace("²", "**2").replace("³", "**3"))
    return stored


def _parsed(text: str) -> ast.expr:
    # Unicode's normal form, in which names are compared, would turn any raised or lowered digit into a plain one.
    plain = _with_plain_powers(text).translate(_AS_PRINTED)
    for digit in re.finditer(_NUMBER.pattern + r"(?P<odd>\w)|(?<![\w.])(?P<first>[^\W\d])", plain):
        if (sign := digit["odd"] or digit["first"]) and sign.isnumeric() and not sign.isalpha():
            raise FormulaError(f"{text!r} has the character {sign!r}; write numbers in plain digits, as 0.5 or 1/2")
    plain = " ".join(unicodedata.normalize("NFKC", plain).split())
    if _WITH_UNIT.fullmatch(plain):
        raise FormulaError(f"must be a number, not {text!r}; leave out the unit, and give length_unit once for all")
    if stray := _STRAY.search(plain):
        raise FormulaError(f"{text!r} has the character {stray[0]!r}; {_HINTS.get(stray[0], _ALLOWED)}")
    if _PRODUCT_WITHOUT_SIGN.search(plain):
        raise FormulaError(f"{text!r} cannot be read; write * for a product")
    if any(math.isinf(float(number[0])) for number in _NUMBER.finditer(plain)):
        raise FormulaError(f"{text!r} has a number that is far too large")
    # Names get a prefix, so that Python keywords such as `lambda` can be names. Numbers become floats, so that a huge
    # integer power cannot hang.
    marked = NAME.sub(r"_\g<0>", _NUMBER.sub(lambda number: repr(float(number[0])), plain))
    try:
        return ast.parse(marked, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        unmatched = plain.count("(") != plain.count(")")
        raise FormulaError(
            f"{text!r} cannot be read; {'its brackets do not match' if unmatched else _ALLOWED}"
        ) from None


def _summands(node: ast.expr) -> set[str]:
    match node:
        case ast.Name(id=marked):
            return {marked[1:]}
        case ast.UnaryOp(operand=operand):
            return _summands(operand)
        case ast.BinOp(left=left, op=ast.Add() | ast.Sub(), right=right):
            return _summands(left) | _summands(right)
    return set()


def _fault(function: Callable[..., Any], operands: list[Any]) -> str:
    if (function is np.divide and operands[1] == 0) or (function is np.power and operands[0] == 0):
        return "divides by zero"
    if function is np.sqrt or (function is np.power and operands[0] < 0 and operands[1] % 1):
        return "takes a root of a negative number"
    return "gives a number that is far too large"
