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
    far_field: bool = False,
) -> Scattering:
    """Solve the multiple scattering of incident waves by a finite array, at one frequency.

    Parameters
    ----------
    array
        The finite crystal. Its materials may have loss.
    omega
        The frequency Ω, in radians per length.
    sources
        One or several of `PlaneWave`, `LineSource`, `Beam` and `Together`. Each gives a separate solution.
    model
        "multipole" (the default) for exact circles, or "point" for small D and N inclusions.
    tolerance
        By default 1e-5. The order rises until the widths, emissions, probes, gates and picture are within ten times
        this, relative to the larger of the incident wave and the field itself.
    order
        A fixed multipole order, at most 40. By default it is chosen from `tolerance`.
    method
        "dense" for LU factorisation, "fast" for preconditioned GMRES, or "auto" (the default) for the cheaper.
    probes
        Points of shape (…, 2) at which the field must be accurate. By default there are none.
    gates
        Polylines, each of shape (corner, 2), through which the power must be accurate. By default there are none.
    picture
        Points of shape (…, 2) at which the field must be accurate except beside a surface. By default they cover the
        whole array.
    far_field
        Whether the far-field pattern must be accurate too. By default it need not be.

    Returns
    -------
    Scattering
        Its `field` and `power` evaluate the solution anywhere, with the source as the first axis.

    Raises
    ------
    InputError
        If a line source lies inside an inclusion or a shape's bounding circle, or Ω is out of range for these radii.
    SolverError
        If the linear solve does not converge.

    Examples
    --------
    >>> from valleysweep.solver import Array, PlaneWave, scatter, simple_square
    >>> solved = scatter(Array.block(simple_square("D"), 3, 3), 2.0, PlaneWave(from_degrees=180))
    >>> solved.scattering_width.round(1).tolist(), abs(solved.field([(3, 0)])).round(2).tolist()
    ([6.8], [[0.18]])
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
        far_field=far_field,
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
    far_field: bool = False,
) -> list[Scattering | SolverError]:
    """Solve the scattering by several arrays, which share most of the work. Each gets the order that it needs.

    Parameters
    ----------
    arrays
        Finite crystals with the same lattice, wave and host.
    omega
        The frequency Ω, in radians per length.
    sources
        One or several of `PlaneWave`, `LineSource`, `Beam` and `Together`. Each gives a separate solution.
    model
        "multipole" (the default) for exact circles, or "point" for small D and N inclusions.
    tolerance
        By default 1e-5. The order rises until the widths, emissions, probes, gates and picture are within ten times
        this, relative to the larger of the incident wave and the field itself.
    order
        A fixed multipole order, at most 40. By default it is chosen from `tolerance`.
    method
        "dense" for LU factorisation, "fast" for preconditioned GMRES, or "auto" (the default) for the cheaper.
    probes
        Points of shape (…, 2) at which the field must be accurate. By default there are none.
    gates
        Polylines, each of shape (corner, 2), through which the power must be accurate. By default there are none.
    picture
        Points of shape (…, 2) at which the field must be accurate except beside a surface. By default they cover the
        whole array.
    far_field
        Whether the far-field pattern must be accurate too. By default it need not be.

    Returns
    -------
    list of Scattering or SolverError
        One for each array. The error of an array that fails is returned, not raised.
    """
    chosen, omega = Model(model, tolerance, order), as_positive("omega", omega)
    arrays = [array._as_flagged() for array in arrays]
    check_arrays(arrays, omega, chosen, method)
    listed, observables = checked_drive(arrays, sources, probes, gates, picture, far_field)
    solid = [DrivenArray(array, listed, observables) for array in arrays if len(array._rods)]
    problem = ScatteringProblem(solid, omega, chosen, method, line_sources(listed), observables.probes)
    solved = iter(solve_layouts(problem) if solid else ())
    return [next(solved) if len(array._rods) else _untouched(array, omega, listed, tolerance) for array in arrays]


def checked_drive(
    arrays: Sequence[Array],
    sources: Source | Sequence[Source],
    probes: ArrayLike | None,
    gates: Sequence[ArrayLike],
    picture: ArrayLike | None,
    far_field: bool,
) -> tuple[tuple[Source, ...], FieldObservables]:
    """The sources, and what is measured of their response."""
    listed = (sources,) if isinstance(sources, Source) else tuple(sources)
    if not listed or not all(isinstance(source, Source) for source in listed):
        raise InputError("sources", "must be one or more of PlaneWave, LineSource, Beam and Together")
    for array in arrays:
        check_sources(array, listed)
    for number, gate in enumerate(gates):
        check_gate(f"gates[{number}]", gate, listed, arrays[0].cell.lattice.constant)
    return listed, FieldObservables(
        None if probes is None else as_point_grid(probes, "probes"),
        tuple(as_points("gates", gate) for gate in gates),
        None if picture is None else as_point_grid(picture, "picture"),
        bool(far_field),
    )


def _untouched(array: Array, omega: float, sources: tuple[Source, ...], tolerance: float) -> Scattering:
    """The result for an array in which nothing scatters."""
    nothing = np.zeros((len(sources), len(array.radii), 1), dtype=complex)
    return Scattering(array, omega, sources, nothing, np.zeros(len(sources)), Accuracy(0, 0.0), tolerance)


def check_sources(array: Array, sources: Sequence[Source]) -> None:
    for place, source in enumerate(sources):
        for number, part in enumerate(parts_of(source)):
            if isinstance(part, LineSource) and (why := _why_misplaced(array, part)):
                field = f"sources[{place}]" + f".together[{number}]" * isinstance(source, Together)
                template = "the line source at ({x:length}, {y:length}) " + why
                raise InputError(f"{field}.line.at", Diagnostic("source_inside", template, x=part.at[0], y=part.at[1]))


def _why_misplaced(array: Array, source: LineSource) -> str:
    if array.covers(source.at)[0]:
        return "lies inside an inclusion"
    rods = array._rods
    if rods.has_blocks and (rods.shaped & (np.abs(rods.centres - complex(*source.at)) <= rods.radii)).any():
        why = "lies within the bounding circle of a shape, where its multipole series does not converge"
        return f"{why}. This is a limit of the method: move the source outside that circle"
    return ""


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
    for rods in (array._rods for array in arrays):
        model.check_serves((material for material, _ in rods.scatterers), rods.has_blocks)
