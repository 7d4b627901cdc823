"""Masks: one letter for each inclusion, which says what it is made of."""

import itertools

from .._errors import InputError
from .._materials.letters import BUILT_IN, DIRICHLET, NEUMANN, Materials


def as_mask(text: str, inclusions: int, further: str = "") -> str:
    """Return the mask in capitals, with its length checked and its letters among D, N, V and `further`.

    One letter stands for that letter everywhere.
    """
    if not isinstance(text, str):
        raise InputError("mask", f"must be text such as 'DNDNDN', not {text!r}")
    mask, letters = text.strip().upper(), dict.fromkeys([*BUILT_IN, *further])
    if strays := set(mask) - set(letters):
        raise InputError("mask", f"{text!r} has the letter {min(strays)!r}; use {', '.join(letters)}")
    if len(mask) not in (1, inclusions):
        raise InputError("mask", f"{text!r} has {len(mask)} letters, but the cell has {inclusions} inclusions")
    return mask * inclusions if len(mask) == 1 else mask


def usual_letters(materials: Materials | None) -> str:
    """The letters for which `?` and `all` stand by default."""
    return (materials and materials.letters) or DIRICHLET + NEUMANN


def expand_masks(
    pattern: str, inclusions: int, letters: str | None = None, *, materials: Materials | None = None
) -> list[str]:
    """List every mask that fits a pattern. A mask has one letter for each inclusion, which names its material.

    Parameters
    ----------
    pattern
        A mask in which `?` stands for any of `letters`, or "all" for every mask.
    inclusions
        The number of inclusions in the cell.
    letters
        The letters for which `?` stands. The default is those of `materials`, or else D and N.
    materials
        Further letters, beside D, N and V. By default there are none.

    Returns
    -------
    list of str
        The masks, in alphabetical order.
    """
    choices = "".join(sorted(set((letters or usual_letters(materials)).upper())))
    further = choices + (materials.letters if materials else "") + "?"
    checked = "?" * inclusions if pattern.strip().lower() == "all" else as_mask(pattern, inclusions, further)
    return ["".join(mask) for mask in itertools.product(*(letter.replace("?", choices) for letter in checked))]
