"""Masks: one letter for each inclusion, D for Dirichlet and N for Neumann."""

import itertools

from .._errors import InputError


def as_mask(text: str, inclusions: int, letters: str = "DN") -> str:
    """Return the mask in capitals, having checked its letters and its length."""
    if not isinstance(text, str):
        raise InputError("mask", f"must be text such as 'DNDNDN', not {text!r}")
    mask = text.strip().upper()
    if strays := set(mask) - set(letters):
        raise InputError("mask", f"{text!r} has the letter {min(strays)!r}; use {', '.join(letters)}")
    if len(mask) != inclusions:
        raise InputError("mask", f"{text!r} has {len(mask)} letters, but the cell has {inclusions} inclusions")
    return mask


def expand_masks(pattern: str, inclusions: int) -> list[str]:
    """Every mask that fits a pattern, in alphabetical order. `?` stands for either letter, and `all` for every mask."""
    checked = "?" * inclusions if pattern.strip().lower() == "all" else as_mask(pattern, inclusions, "DN?")
    return ["".join(letters) for letters in itertools.product(*(letter.replace("?", "DN") for letter in checked))]
