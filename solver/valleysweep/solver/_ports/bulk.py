"""Checks that the crystals beside an arm have a gap at the frequency, as they must for the arm to guide a wave."""

import math
from dataclasses import replace
from functools import lru_cache

from .._bands import bands
from .._errors import InputError, SolverError
from .._gaps.gaps import gaps
from .._geometry.cell import Cell
from .._materials.letters import Materials
from .._materials.substances import Dielectric, Fluid, Robin, Substance
from .._model import Model

# The edges need only be as good as this. So close to one, no array is large enough to confine a wave.
_TOLERANCE = 1e-4

# Bands are solved in runs of this many, so that the frequencies of a spectrum share them.
_RUN, _MOST_BANDS = 4, 64


def stop_band(cell: Cell, omega: float, model: Model) -> tuple[float, float] | None:
    """The range about Ω in which the crystal, without its loss, has no band; or None if it has one at Ω.

    If its bands cannot be solved, the range is from 0 to infinity.
    """
    if not any(material.scatters for material in cell._made_of):
        return None
    cell, model = without_loss(cell), replace(model, tolerance=_TOLERANCE)
    try:
        for count in range(_RUN, _MOST_BANDS, _RUN):
            if _at_centre(cell, count, model)[-1] > omega:
                return next((band for band in _stop_bands(cell, count, model) if band[0] < omega < band[1]), None)
    except (InputError, SolverError):
        pass
    return 0.0, math.inf


@lru_cache(maxsize=64)
def _at_centre(cell: Cell, count: int, model: Model) -> tuple[float, ...]:
    return tuple(bands(cell, [(0.0, 0.0)], count, **model.keywords).omega[0].tolist())


@lru_cache(maxsize=64)
def _stop_bands(cell: Cell, count: int, model: Model) -> list[tuple[float, float]]:
    """The stop band below band 1, whose minimum is at Γ, and then the open gaps."""
    opened = [(gap.lower, gap.upper) for gap in gaps(cell, count, **model.keywords) if gap.state == "open"]
    return [(0.0, _at_centre(cell, count, model)[0]), *opened]


def without_loss(cell: Cell) -> Cell:
    if not any(material.lossy for material in cell._made_of):
        return cell
    given = cell.materials
    real = Materials({letter: _real(each) for letter, each in given.substances}, wave=given.wave, host=given.host)
    return Cell._of(cell.lattice, cell._inclusions, real)


def _real(substance: Substance) -> Substance:
    if isinstance(substance, Fluid):
        return Fluid(substance.density.real, math.sqrt(substance.modulus.real / substance.density.real))
    if isinstance(substance, Dielectric):
        return Dielectric(substance.permittivity.real, substance.permeability.real)
    return Robin(substance.beta.real)
