"""Warnings and causes of errors, as codes with values that can be written in the reader's own units."""

import string
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any, Self


class Wording:
    """Writes frequencies and lengths in the solver's units. A subclass writes them in a user's units."""

    def write(self, message: str) -> str:
        """The message in these units. Plain text has no frequency or length, and stays as it is."""
        return (
            _Formatter(self).format(message.template, **message.values) if isinstance(message, Diagnostic) else message
        )

    def frequency(self, *omegas: float) -> str:
        """One Ω, or the two ends of a range."""
        return "Ω = " + " to ".join(f"{omega:.6g}" for omega in omegas)

    def length(self, number: str) -> str:
        """`number` has been rounded already."""
        return number

    def wavevector(self, x: float, y: float) -> str:
        return f"κ = ({x:.6g}, {y:.6g})"


class Diagnostic(str):
    """A warning, or the cause of an error: a sentence that also keeps a code and the values that it mentions.

    It is a string, so it can be printed as it is. A program should test its `code` and never its words, which may
    be improved in any release.

    Parameters
    ----------
    code
        A short name for what happened, such as "not_converged".
    template
        The sentence, in the syntax of `str.format`. A field may have the format `frequency` (an Ω, or a pair for a
        range), `length` (or `length.3` for three digits) or `wavevector`. A value may be another diagnostic, or a list
        of them, whose format is then the word that joins them.
    **values
        Frequencies are Ω in radians per length, and lengths are in the unit of the cell.

    Examples
    --------
    >>> said = Diagnostic("no_mode", "there is no mode at {omega:frequency}", omega=4.7)
    >>> said, said.code, said.values["omega"]
    ('there is no mode at Ω = 4.7', 'no_mode', 4.7)
    """

    code: str
    template: str
    values: Mapping[str, Any]

    def __new__(cls, code: str, template: str, /, **values: Any) -> Self:
        self = super().__new__(cls, _Formatter(Wording()).format(template, **values))
        self.code, self.template, self.values = code, template, values
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(Diagnostic, **self.values), (self.code, self.template)

    @staticmethod
    def joined(messages: Iterable[str]) -> str:
        """Return several `messages` as one, with semicolons between them. Empty and repeated ones are left out."""
        parts = list(dict.fromkeys(part for message in messages for part in Diagnostic.parts(message)))
        return Diagnostic("several", "{parts:;}", parts=parts) if len(parts) > 1 else parts[0] if parts else ""

    @staticmethod
    def parts(message: str) -> tuple["Diagnostic", ...]:
        """Return the messages that were `joined` into `message`. Plain text is one part, with the code "note"."""
        if not isinstance(message, Diagnostic):
            return (Diagnostic("note", "{text}", text=message),) if message else ()
        return tuple(message.values["parts"]) if message.code == "several" else (message,)


class _Formatter(string.Formatter):
    def __init__(self, wording: Wording) -> None:
        self._wording = wording

    def format_field(self, value: Any, format_spec: str) -> str:
        quantity, _, digits = format_spec.partition(".")
        if quantity == "frequency":
            return self._wording.frequency(*(value if isinstance(value, tuple | list) else [value]))
        if quantity == "length":
            return self._wording.length(f"{value:.{digits or 6}g}")
        if quantity == "wavevector":
            return self._wording.wavevector(*value)
        if isinstance(value, list):
            separator = f" {format_spec} " if format_spec.isalpha() else f"{format_spec} "
            return separator.join(str(self._wording.write(each)) for each in value)
        return format(self._wording.write(value), format_spec)
