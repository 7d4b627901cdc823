"""The driven response of finite arrays."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .._convergence import Accuracy
from .._diagnostics import Diagnostic
from .._errors import InputError, SolverError, as_point_grid, as_points, as_positive, only
from .._geometry.partners import check_same_surroundings
from .._materials.response import ScattererModel
from .._model import DEFAULT_TOLERANCE, Model
from .convergence.observables import FieldObservables
from .convergence.refinement import DrivenArray, Method, ScatteringProblem, solve_layouts
from .convergence.starting_order import check_frequency
from .fields.gates import check_gate
from .fields.scattering import Scattering
from .geometry.array import Array
from .sources import LineSource, Source, Together, line_sources, parts_of


def scatter(
    array: Array,
    omega: float,
    sources: Source | Sequence[Source],
    *,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
    method: Method = "auto",
    probes: ArrayLike | None = None,
    gates: Sequence[ArrayLike] = (),
    picture: ArrayLike | None = None,
) -> Scattering:
    """Solve an array at one Ω, for sources that share the work. Raises `SolverError` if a solve does not converge.

    Unless `order` pins it, the order rises until what you will measure is within ten times `tolerance`, relative to the
    larger of the incident wave and the field itself. That is the widths, the field at `probes`, the power
    through `gates`, and the field at those points of a `picture` that are not beside a surface; by default, a picture
    of the whole array. `accuracy` describes the same. `method` is dense LU or the fast iteration, and by default
    whichever costs less.
    """
    results = sweep_scatter(
        [array],
        omega,
        sources,
        model=model,
        tolerance=tolerance,
        order=order,
        method=method,
        probes=probes,
        gates=gates,
        picture=picture,
    )
    return only(results)


def sweep_scatter(
    arrays: Sequence[Array],
    omega: float,
    sources: Source | Sequence[Source],
    *,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
    method: Method = "auto",
    probes: ArrayLike | None = None,
    gates: Sequence[ArrayLike] = (),
    picture: ArrayLike | None = None,
) -> list[Scattering | SolverError]:
    """`scatter` for layouts on one lattice, which share most of their work. Each has the order that it needs.

    One that fails has its error in its place.
    """
    chosen, omega = Model(model, tolerance, order), as_positive("omega", omega)
    listed = (sources,) if isinstance(sources, Source) else tuple(sources)
    arrays = [array._as_flagged() for array in arrays]
    check_arrays(arrays, omega, chosen, method)
    if not listed or not all(isinstance(source, Source) for source in listed):
        raise InputError("sources", "must be one or more of PlaneWave, LineSource and Together")
    for array in arrays:
        check_sources(array, listed)
    for number, gate in enumerate(gates):
        check_gate(f"gates[{number}]", gate, listed, arrays[0].cell.lattice.constant)
    observables = FieldObservables(
        None if probes is None else as_point_grid(probes, "probes"),
        tuple(as_points("gates", gate) for gate in gates),
        None if picture is None else as_point_grid(picture, "picture"),
    )
    solid = [DrivenArray(array, listed, observables) for array in arrays if len(array._rods)]
    problem = ScatteringProblem(solid, omega, chosen, method, line_sources(listed), observables.probes)
    solved = iter(solve_layouts(problem) if solid else ())
    return [next(solved) if len(array._rods) else _untouched(array, omega, listed, tolerance) for array in arrays]


def _untouched(array: Array, omega: float, sources: tuple[Source, ...], tolerance: float) -> Scattering:
    """Of an array in which nothing scatters."""
    nothing = np.zeros((len(sources), len(array.radii), 1), dtype=complex)
    return Scattering(array, omega, sources, nothing, np.zeros(len(sources)), Accuracy(0, 0.0), tolerance)


def check_sources(array: Array, sources: Sequence[Source]) -> None:
    for place, source in enumerate(sources):
        for number, part in enumerate(parts_of(source)):
            if isinstance(part, LineSource) and array.covers(part.at)[0]:
                field = f"sources[{place}]" + f".together[{number}]" * isinstance(source, Together)
                template = "the line source at ({x:length}, {y:length}) lies inside an inclusion"
                raise InputError(f"{field}.line.at", Diagnostic("source_inside", template, x=part.at[0], y=part.at[1]))


def check_arrays(arrays: Sequence[Array], omega: float, model: Model, method: str) -> None:
    if not arrays:
        raise InputError("arrays", "must be one or more layouts on the same lattice")
    if method not in ("auto", "dense", "fast"):
        raise InputError("method", f"must be 'auto', 'dense' or 'fast', not {method!r}")
    for array in arrays:
        for cell in array.cells:
            check_same_surroundings(arrays[0].cell, cell, "arrays")
            check_frequency(cell, omega, "omega")
        check_frequency(array, omega, "omega")
    model.check_serves(material for array in arrays for material, _ in array._rods.scatterers)
