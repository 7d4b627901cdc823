"""Draws what the solver returns, with the code that draws a job's figures."""

import inspect
import math
import textwrap
from collections.abc import Callable, Iterable, Sequence
from typing import Any, Literal

import numpy as np
from matplotlib.axes import Axes

from valleysweep.solver import (
    Accuracy,
    Array,
    Bands,
    Cell,
    ComplexBands,
    Curvature,
    Gap,
    Gaps,
    InputError,
    Interface,
    Modes,
    Resonances,
    RibbonModes,
    Scattering,
    Spectrum,
    Transmittance,
    WilsonLoops,
    ZonePath,
)
from valleysweep.solver._inner import Model, RowGrid

from ._drawing import arrays, cells, spectra
from ._drawing.bands import draw_bands, stop_at_gamma
from ._drawing.complex_bands import draw_complex_bands
from ._drawing.curvature import CURVATURE, KAPPA_Y, curvature_limit, draw_curvature
from ._drawing.fields import PART_LABELS, Part, add_colour_bar
from ._drawing.figures import remove_titles
from ._drawing.interface import clearest_mode, draw_curves, draw_interface_mode, stack_of
from ._drawing.letters import Sites, cell_key
from ._drawing.ribbon import draw_dispersion, draw_ribbon_mode
from ._drawing.style import INK, MUTED, OMEGA, RED, SERIES, legend_below, say
from ._drawing.wilson import draw_wilson_loops
from ._spec.arrays import grid_shape
from ._types import Floats
from ._views.bulk import homes_of, projected_bands
from ._views.drawing import partner_label

Drawable = (
    Cell
    | Array
    | Bands
    | Modes
    | Curvature
    | WilsonLoops
    | RibbonModes
    | Sequence[RibbonModes]
    | Scattering
    | Interface
    | ComplexBands
    | Transmittance
    | Spectrum
    | Resonances
)

# The default margin around an array's field, in lattice constants.
_MARGIN = 2
_BAR: Any = {"shrink": 0.8, "pad": 0.03}
_FAR_FIELD_ANGLES = 720


def draw(result: Drawable, ax: Axes | None = None, *, title: bool = True, **options: Any) -> Axes:
    """Draw a cell, an array or one of the solver's results with Matplotlib.

    | result | picture | options, with their defaults |
    |---|---|---|
    | `Cell`, `Array` | the inclusions, to scale | |
    | `Bands` | a band diagram | `gaps=()`, the gaps to shade |
    | `Modes` | one Bloch mode | `band=1`, `kappa=0`, `part="real"`, `resolution=160` |
    | `Curvature`, from `curvature_map` | one band's Berry curvature | `band`, the first in the result |
    | `WilsonLoops` | their phases across the Brillouin zone | |
    | the list from `ribbon` | the modes among the projected bulk bands | |
    | `RibbonModes`, one of that list | one mode | `mode=0`, `part="abs"` |
    | `Interface` | the dispersion curves of one side | `side`, the one that guides best |
    | `Interface`, with any of these options | one mode | `part="abs"`, `phase`, `mode`, `rows=6` |
    | `ComplexBands` | the real and imaginary wavenumber | `phase=0` |
    | `Scattering` | the total field | `source=0`, `part="abs"`, `extent`, `resolution=300` |
    | `Scattering`, with `part="far_field"` | the radiated power, on polar axes | `source=0` |
    | `Spectrum` | one of its results against Ω | `quantity`, the first that it has; `source=0` |
    | `Resonances` | Q against Ω | |
    | `Resonances`, with `mode` | that mode's field | `part="real"`, `extent`, `resolution=300` |
    | `Transmittance` | the power fractions against Ω | `from_port=0`, `decibels=False` |

    Parameters
    ----------
    result
        One of the objects in the table. For the results of a job, use `figures`.
    ax
        The axes to draw on. By default a new pyplot figure is made.
    title
        Whether to give the axes a title, which is the default. Any warning is part of it.
    **options
        Those in the table. `band` counts from 1, while `kappa`, `phase`, `mode`, `source` and `from_port` are indices
        from 0. `part` is "abs", "real", "phase", or for an array or a Bloch mode the "flow" of energy. `extent` is
        (left, right, bottom, top) in the cell's unit of length, by default the array with a margin.
        `resolution` is the number of pixels along the longer side, and `rows` the
        number of rows on each side of an interface. An interface's default mode is the one nearest to the centre of
        its widest single-mode range.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on. If the result has a warning, the title shows it.

    Raises
    ------
    InputError
        If the result cannot be drawn, or an option does not apply to it or is out of range.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> from valleysweep.solver import hexagonal
    >>> from valleysweep.sweeps import draw
    >>> axes = draw(hexagonal("DNDNDN"), Figure().subplots())
    >>> axes.get_title(loc="left")
    'DNDNDN'
    """
    drawer = _drawer_for(result)
    taken = list(inspect.signature(drawer).parameters)[2:]
    for name in options:
        if name not in taken:
            raise InputError(name, f"does not apply to this picture, which takes {', '.join(taken) or 'no options'}")
    parts = [part for part in PART_LABELS if part != "flow" or not isinstance(result, RibbonModes | Interface)]
    if (part := options.get("part", "abs")) not in (parts := parts + ["far_field"] * isinstance(result, Scattering)):
        raise InputError("part", f"must be {', '.join(map(repr, parts[:-1]))} or {parts[-1]!r}, not {part!r}")
    if ax is not None:
        drawer(ax, result, **options)
        if not title:
            remove_titles(ax)
        return ax
    from matplotlib import pyplot

    figure = pyplot.figure(layout="constrained")
    try:
        return draw(result, figure.add_subplot(polar=part == "far_field"), title=title, **options)
    except BaseException:
        pyplot.close(figure)  # A notebook would otherwise show an empty figure beside the error.
        raise


def _drawer_for(result: object) -> Callable[..., None]:
    by_type: dict[type, Callable[..., None]] = {
        Cell: _cell,
        Array: _array,
        Bands: _bands,
        Modes: _mode,
        Curvature: _curvature,
        WilsonLoops: _wilson_loops,
        RibbonModes: _ribbon_mode,
        Interface: _interface,
        ComplexBands: _complex_bands,
        Scattering: _field,
        Transmittance: _transmittance,
        Spectrum: _spectrum,
        Resonances: _resonances,
    }
    for kind, drawer in by_type.items():
        if isinstance(result, kind):
            return drawer
    if isinstance(result, Sequence) and result and all(isinstance(each, RibbonModes) for each in result):
        return _ribbon
    known = f"{', '.join(kind.__name__ for kind in by_type)}, or the list that `ribbon` gives"
    raise InputError(
        "result", f"must be one of {known}, not {type(result).__name__}; for a job's results use `figures`"
    )


def _cell(axes: Axes, cell: Cell) -> None:
    cells.draw_cell(axes, cell)
    axes.set(xlabel="x", ylabel="y")
    _title(axes, cell.mask)
    legend_below(axes, cell_key(cell))


def _array(axes: Axes, array: Array) -> None:
    detailed = arrays.draw_plan(axes, array)
    axes.set(xlabel="x", ylabel="y")
    _title(axes, f"{len(array.steps):,} cell{'s' * (len(array.steps) > 1)}")
    legend_below(axes, arrays.plan_key([array]) + (Sites.of_array(array).key() if detailed else []))


def _bands(axes: Axes, bands: Bands, gaps: Iterable[Gap] = ()) -> None:
    path = bands.path or ZonePath(bands.wavevectors, np.empty(0, np.int64), ())
    shaded = [gap for gap in gaps if gap.state == "open"]
    stop = gaps.stop_below if isinstance(gaps, Gaps) else stop_at_gamma(path, bands.omega)

    draw_bands(axes, path, bands.omega, shaded, bands.accuracy.error_estimate, stop)
    _title(axes, "", bands.accuracy)


def _mode(axes: Axes, modes: Modes, band: int = 1, kappa: int = 0, part: Part = "real", resolution: int = 160) -> None:
    cell, at = modes.cell, (_index("kappa", kappa, len(modes.omega)), _index("band", band, modes.omega.shape[1], 1))
    corners = cell.lattice.outline() + cell.middle
    x, y, pixels = _grid(corners.min(axis=0), corners.max(axis=0), resolution)
    field, label = modes.field_of(*at, pixels), modes.symmetry[at[0]][at[1]]

    add_colour_bar(cells.draw_mode(axes, cell, x, y, field, part, cells.mirrors_in(label)), [axes], part, **_BAR)
    axes.set(xticks=[], yticks=[], frame_on=False)
    axes.set_xlabel(cells.symmetry_in_words(label), color=MUTED, fontsize="small")
    wavevector = "({:.4g}, {:.4g})".format(*modes.wavevectors[kappa])
    _title(axes, f"band {band} at κ = {wavevector}, Ω = {modes.omega[at]:.5g}", modes.accuracy)
    legend_below(axes, cell_key(cell, over_field=True))


def _curvature(axes: Axes, found: Curvature, band: int | None = None) -> None:
    lattice, shape = found.lattice, found.values.shape
    if lattice is None or len(shape) != 3 or shape[0] != shape[1]:
        raise InputError("result", "must be a map of the whole zone, from curvature_map with no `rows`")
    band = found.bands[0] if band is None else band
    if band not in found.bands:
        raise InputError("band", f"must be one that the map has ({', '.join(map(str, found.bands))}), not {band!r}")
    values = found.values[..., found.bands.index(band)]

    colours = draw_curvature(axes, lattice, values, curvature_limit(lattice, values))
    axes.figure.colorbar(colours, ax=axes, label=CURVATURE, extend="both", **_BAR)
    axes.set_ylabel(KAPPA_Y)
    _title(axes, f"band {band}" + "; grey has no value" * bool(np.isnan(values).any()), found.accuracy)


def _wilson_loops(axes: Axes, found: WilsonLoops) -> None:
    draw_wilson_loops(axes, found.at, found.phases)
    _title(axes, "", found.accuracy)


def _ribbon(axes: Axes, found: Sequence[RibbonModes]) -> None:
    first, phases = found[0], np.array([each.phase for each in found])
    omega, lead = np.full((2, len(found), max(len(each.omega) for each in found)), math.nan)
    for row, each in enumerate(found):
        omega[row, : len(each.omega)] = each.omega
        lead[row, : len(each.omega)] = each.middle_share - each.outer_share

    def bulk_at(phases: Floats) -> Floats | None:
        model = Model("point") if first.model == "point" else Model(order=first.accuracy.order)
        return projected_bands(*first.crystals, tuple(phases), first.window[1], model)

    homes = homes_of(omega, lead, bulk_at(phases), first.window[1])
    legend_below(axes, draw_dispersion(axes, phases, omega, homes, np.array(first.window), bulk_at))
    if not omega.size:
        say(axes, "No mode lies in the window.")
    _title(axes, " over ".join(cell.mask for cell in first.crystals), first.accuracy)


def _ribbon_mode(axes: Axes, found: RibbonModes, mode: int = 0, part: Part = "abs") -> None:
    if not len(found.omega):
        raise InputError("result", "has no mode in its window at this phase")
    field = found.samples[_index("mode", mode, len(found.omega))]

    mesh = draw_ribbon_mode(axes, found.crystals[0], found.supercell, found.phase, field, part)
    add_colour_bar(mesh, [axes], part, **_BAR)
    _title(axes, f"phase {found.phase:.4g}, Ω = {found.omega[mode]:.5g}", found.accuracy)
    legend_below(axes, cell_key(found.supercell, over_field=True), drop=0.05)


def _interface(
    axes: Axes,
    found: Interface,
    side: int | None = None,
    part: Part | None = None,
    phase: int | None = None,
    mode: int | None = None,
    rows: int | None = None,
) -> None:
    usual = found.reasons.index("") if "" in found.reasons else 0
    side = _index("side", (found.guided.side or usual) if side is None else side, len(found.reasons))
    if found.reasons[side]:
        raise InputError("side", f"{side} cannot be solved: {found.reasons[side]}")
    if (part, phase, mode, rows) != (None,) * 4:
        rows = RowGrid.usual_rows if rows is None else rows
        _interface_mode(axes, found, side, part or "abs", phase, mode, rows)
        return

    def bulk_at(phases: Floats, top: float) -> Floats | None:
        model = Model("point") if found.model == "point" else Model(order=found.accuracy.order)
        return projected_bands(found.cell, found.partner, tuple(phases), top, model)

    curves, ranges = (found.omega[side], found.branch[side]), found.single_mode_ranges[side]
    legend_below(axes, draw_curves(axes, found.phases, *curves, found.window, ranges, bulk_at))
    _title(axes, f"side {side} of {found.cell.mask} and {partner_label(found.cell, found.partner)}", found.accuracy)


def _interface_mode(
    axes: Axes, found: Interface, side: int, part: Part, phase: int | None, mode: int | None, rows: int
) -> None:
    if not isinstance(rows, int | np.integer) or rows < 1:
        raise InputError("rows", f"must be a whole number of at least 1, not {rows!r}")
    widest = max(found.single_mode_ranges[side], key=lambda ends: ends[1] - ends[0], default=found.window)
    usual = clearest_mode(found.omega[side], found.velocity[side], sum(widest) / 2) if phase is None else None
    place, first = usual or (_index("phase", phase or 0, len(found.phases)), 0)
    if not (count := int((~np.isnan(found.omega[side, place])).sum())):
        raise InputError("phase", f"side {side} has no mode at the phase with index {place}")
    number, grid = _index("mode", first if mode is None else mode, count), RowGrid(rows, len(found.between))
    angle, stack = found.phases[place], stack_of(found.cell, found.partner, found.between, side, grid.numbers)
    field = found.field(grid.points(found.cell), angle, side)[number]

    mesh, key = draw_interface_mode(axes, found.cell, stack, angle, field, part)
    add_colour_bar(mesh, [axes], part, **_BAR)
    _title(axes, f"side {side}, phase {angle:.4g}, Ω = {found.omega[side, place, number]:.5g}", found.accuracy)
    legend_below(axes, key, drop=0.05)


def _complex_bands(axes: Axes, found: ComplexBands, phase: int = 0) -> None:
    wavenumber = found.wavenumber[:, _index("phase", phase, len(found.phases))]

    right = axes.inset_axes((1.06, 0, 0.67, 1), sharey=axes)
    row = math.hypot(*found.cell.lattice.second)
    legend_below(axes, draw_complex_bands(axes, right, found.frequencies, wavenumber, row))
    _title(axes, f"{found.cell.mask} at phase {found.phases[phase]:.4g}", found.accuracy)


def _field(
    axes: Axes,
    solved: Scattering,
    source: int = 0,
    part: Part | Literal["far_field"] = "abs",
    extent: Sequence[float] | None = None,
    resolution: int = 300,
) -> None:
    array, own = solved.array, solved.sources[_index("source", source, len(solved.sources))]
    if part != "far_field":
        x, y, pixels = _array_grid(array, getattr(own, "at", array.centres[0]), extent, resolution)
        field = solved.field(pixels)[source]
        _array_field(axes, array, x, y, field, part, arrays.colour_limit(array, x, y, field[None]))
        arrays.draw_sources(axes, [own])
    elif axes.name != "polar":
        raise InputError("ax", "must be polar for a far field, as from subplots(subplot_kw={'projection': 'polar'})")
    else:
        pattern = solved.far_field(np.linspace(0, 360, _FAR_FIELD_ANGLES, endpoint=False))[[source]]
        spectra.draw_pattern(axes, np.abs(pattern) ** 2, SERIES[0], "")
    _title(axes, f"Ω = {solved.omega:.5g}, {arrays.source_label(own)}", solved.accuracy)


def _array_grid(
    array: Array, point: Any, extent: Sequence[float] | None, resolution: int
) -> tuple[Floats, Floats, Floats]:
    """By default it encloses the array and one further point."""
    if extent is None:
        points, margin = np.vstack([array.centres, point]), _MARGIN * array.cell.lattice.constant
        return _grid(points.min(axis=0) - margin, points.max(axis=0) + margin, resolution)
    ends = np.asarray(extent, dtype=float)
    if ends.shape != (4,) or not np.isfinite(ends).all() or not (ends[::2] < ends[1::2]).all():
        raise InputError("extent", "must be (left, right, bottom, top), with left < right and bottom < top")
    return _grid(ends[::2], ends[1::2], resolution)


def _array_field(axes: Axes, array: Array, x: Floats, y: Floats, field: np.ndarray, part: Part, top: float) -> None:
    add_colour_bar(arrays.draw_array_field(axes, array, x, y, field, part, top), [axes], part, clipped=True, **_BAR)
    axes.set(xlabel="x", ylabel="y")
    if arrays.inclusions_show(array, x, y):
        legend_below(axes, Sites.of_array(array).key(over_field=True))


def _resonances(
    axes: Axes,
    found: Resonances,
    mode: int | None = None,
    part: Part = "real",
    extent: Sequence[float] | None = None,
    resolution: int = 300,
) -> None:
    if mode is None:
        legend_below(
            axes, spectra.draw_qualities(axes, found.omega, found.quality, found.quality_error, SERIES[0], "")[1:]
        )
        axes.set(xlabel=OMEGA, xlim=found.window)
        _title(axes, "", found.accuracy)
        return
    if not len(found.omega):
        raise InputError("result", "has no resonance in its window")
    x, y, pixels = _array_grid(found.array, found.array.centres[0], extent, resolution)
    field = found.field(pixels)[_index("mode", mode, len(found.omega))]
    _array_field(axes, found.array, x, y, field, part, float(np.nanmax(np.abs(field), initial=0)) or 1.0)
    _title(axes, f"Ω = {found.omega[mode]:.6g}, Q = {found.quality[mode]:.4g}", found.accuracy)


def _spectrum(axes: Axes, found: Spectrum, quantity: str | None = None, source: int = 0) -> None:
    place, names = (
        _index("source", source, len(found.sources)),
        ("power", "probe", "emission", "scattering_width", "absorption_width"),
    )
    known = [name for name in names if np.isfinite(getattr(found, name)[:, place]).any()]
    if (quantity := quantity or next(iter(known), "")) not in known:
        raise InputError(
            "quantity", f"must be one that this source has ({', '.join(known) or 'none'}), not {quantity!r}"
        )
    values = getattr(found, quantity)[:, place].reshape(len(found.omega), -1)
    curves = enumerate((np.abs(values) if quantity == "probe" else values).T)
    each = "gate" if quantity == "power" else "probe"
    key = [
        spectra.draw_spread(axes, found.omega, own[None], spectra.port_colour(at), f"{each} {at}") for at, own in curves
    ]
    legend_below(axes, key * (len(key) > 1))
    axes.set(xlabel=OMEGA, ylabel="field amplitude |φ|" if quantity == "probe" else quantity.replace("_", " "))
    _title(axes, arrays.source_label(found.sources[place]), found.accuracy)


def _transmittance(axes: Axes, found: Transmittance, from_port: int = 0, decibels: bool = False) -> None:
    shares = found.transmittance[None, ..., _index("from_port", from_port, len(found.ports))]

    errors, names = found.transmittance_error[None], [port.name for port in found.ports]
    legend_below(axes, spectra.draw_shares(axes, found.omega, shares, errors, from_port, decibels, names))
    axes.set_xlabel(OMEGA)
    _title(axes, f"from port {spectra.port_label(from_port, names)}", found.accuracy)


def _index(name: str, number: int, count: int, first: int = 0) -> int:
    if not isinstance(number, int | np.integer) or not first <= number < first + count:
        raise InputError(name, f"must be a whole number from {first} to {first + count - 1}, not {number!r}")
    return number - first


def _grid(low: Floats, high: Floats, resolution: int) -> tuple[Floats, Floats, Floats]:
    if not isinstance(resolution, int | np.integer) or resolution < 2:
        raise InputError("resolution", f"must be a whole number of at least 2, not {resolution!r}")
    x, y = map(np.linspace, low, high, grid_shape(int(resolution), *(high - low)))
    return x, y, np.stack(np.meshgrid(x, y), axis=-1)


def _title(axes: Axes, title: str, accuracy: Accuracy | None = None) -> None:
    """Set the title, and add the result's warning to it if there is one."""
    warning = textwrap.fill(textwrap.shorten(accuracy.warning, 180, placeholder="…"), 60) if accuracy else ""
    if words := "\n".join(filter(None, [title, warning])):
        axes.set_title(words, loc="left", color=RED if warning else INK, fontsize="medium")
