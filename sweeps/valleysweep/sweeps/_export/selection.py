"""Finds the cell or the array that an export asks for."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import xarray as xr

from valleysweep.solver import Array, Cell, InputError

from .._designs import Partners
from .._errors import refusal
from .._limits import Limits
from .._spec.base import METRES
from .._spec.fields import with_article
from .._store.results import Results
from .._store.selection import with_designs_in_place
from .interfaces import interface_block
from .query import GeometryQuery


@dataclass(frozen=True)
class Selection:
    crystal: Cell | Array
    title: str
    unit: str | None = None
    warnings: Sequence[str] = ()
    min_clearance: float = 0.0
    min_radius: float = 0.0
    limits_have_unit: bool = False


def choose(source: object, query: GeometryQuery, limits: Limits) -> Selection:
    if isinstance(source, xr.Dataset):
        return _of_dataset(source, query, limits)
    if isinstance(source, Results):
        return _of_results(source, query, limits)
    if not isinstance(source, Cell | Array):
        raise refusal("source", f"must be a Cell, an Array, results or their folder, not {type(source).__name__}")
    for name in ("design", "layout", "realisation", "part", "side", *["block"] * isinstance(source, Array)):
        if getattr(query, name) is not None:
            raise refusal(name, f"does not apply to {'an Array' if isinstance(source, Array) else 'a Cell'}")
    if isinstance(source, Array):
        return Selection(source, f"an array of {len(source.steps):,} cells")
    crystal, words = _repeated(source, query, limits)
    return Selection(crystal, f"{words} of {source.mask}")


def _of_dataset(dataset: xr.Dataset, query: GeometryQuery, limits: Limits) -> Selection:
    """Select from a dataset, whose designs keep their numbers. The default is the first done design in its order."""
    if "design" in dataset.coords and "design" not in dataset.dims:
        dataset = dataset.expand_dims("design")
    results = with_designs_in_place(dataset)
    numbers = dataset["design"].values
    if query.design is None and len(done := numbers[results.status[numbers] == "done"]):
        query = query.model_copy(update={"design": int(done[0])})
    elif len(numbers) < len(results.status) and results.design(query.design) not in numbers:
        raise refusal("design", "must be one of those in these results")
    return _of_results(results, query, limits)


def _of_results(results: Results, query: GeometryQuery, limits: Limits) -> Selection:
    design = results.design(query.design)
    cell, spec = results.cell(design), results.job.spec
    crystal: Cell | Array
    if query.layout is None and query.realisation is None:
        crystal, words, notice = _of_design(results, design, cell, query, limits)
    else:
        (crystal, words), notice = _laid_out(results, design, cell, query, limits), ""
    among = f" of {len(results.status):,}" * (len(results.status) > 1)
    title = f"{spec.name}: " * bool(spec.name) + f"{words} of design {design}{among} ({results.label(design)})"
    status, reason = results.status[design], results.reasons[design]
    doubt = "has a warning" if status == "done" else f"is {status}"
    warning = f"design {design} {doubt}{f': {reason}' * bool(reason)}" if reason or status != "done" else ""
    # The speed of sound is in metres a second, so that lengths with no unit were solved as metres.
    unit = spec.length_unit or ("m" if spec.wave == "sound" else None)
    block = results.job.designs.block_of(design)
    wall, radius = (float(block.recipe.limit(block.row(design), name)) for name in ("min_clearance", "min_radius"))
    warnings = [warning, notice, "" if unit else _speed_warning(spec.wave_speed, query)]
    return Selection(crystal, title, unit, warnings, wall, radius, limits_have_unit=bool(spec.length_unit))


def _speed_warning(wave_speed: float | None, query: GeometryQuery) -> str:
    """A speed is usually written in metres a second, which would make lengths with no unit metres too."""
    if not wave_speed or query.length_unit in (None, "m") or query.scale != 1:
        return ""
    unit = str(query.length_unit)
    return (
        f"length_unit: the spec has none, so its lengths are taken to be in {unit}, and its wave_speed to be "
        f"{wave_speed:g} {unit}/s; if they are in metres, give a scale of {1 / METRES[unit]:g}"
    )


def _of_design(
    results: Results, design: int, cell: Cell, query: GeometryQuery, limits: Limits
) -> tuple[Cell | Array, str, str]:
    """Return one cell or a block, its description, and a warning if it leaves out the job's interface or array."""
    spec = results.job.spec
    partner, has_layouts = getattr(spec, "partner", None), hasattr(spec, "layouts")
    wants_interface = query.part == "interface" or query.side is not None
    if query.side is not None and query.part not in (None, "interface"):
        raise refusal("side", f"belongs to an interface, and not to the {query.part} alone")
    asked = "side" if query.part is None else "part"
    if partner is None and (wants_interface or query.part == "partner"):
        raise refusal(asked, "this job has no partner, and so no interface")
    if wants_interface and query.size is None:
        raise refusal(asked, "an interface needs a block, such as 12x10")
    if query.part == "crystal" or partner is None or (query.part is None and query.size is None):
        return *_repeated(cell, query, limits), ""
    if has_layouts and query.part is None and not wants_interface:
        return *_repeated(cell, query, limits), "block: repeats the crystal alone; for the job's array, give a layout"
    try:
        other = Partners(results.job.designs, partner).of(design, cell)
        if query.part == "partner":
            crystal, words = _repeated(other, query, limits)
            return crystal, f"{words} of the partner {other.mask}", ""
        return interface_block(results, design, cell, other, query, limits)
    except InputError as error:
        if query.part or wants_interface:
            raise refusal(asked, f"that of design {design} cannot be made: {error.cause}") from None
        return *_repeated(cell, query, limits), f"block: holds the crystal alone, with no interface, as {error.cause}"


def _repeated(cell: Cell, query: GeometryQuery, limits: Limits) -> tuple[Cell | Array, str]:
    if query.size is None:
        return cell, "one cell"
    limits.check("exported_inclusions", math.prod(query.size) * len(cell.radii), "block")
    return Array.block(cell, *query.size), "{} × {} cells".format(*query.size)


def _laid_out(results: Results, design: int, cell: Cell, query: GeometryQuery, limits: Limits) -> tuple[Array, str]:
    from .._kinds.scatter.array_setup import ArraySetup, rows_of
    from .._kinds.scatter.design_arrays import DesignArrays  # A command loads the code of its own job's kind alone.

    if not isinstance(setup := getattr(results.job.kind, "setup", None), ArraySetup):
        asked = "realisation" if query.layout is None else "layout"
        raise refusal(
            asked, f"{with_article(results.kind)} job has no array; for several cells, give a block such as 12x10"
        )
    for name in ("block", "part", "side"):
        if getattr(query, name) is not None:
            raise refusal(name, "cannot be combined with a layout, which has the job's own array")
    if query.realisation is not None and not setup.spec.disorder:
        raise refusal("realisation", "this job has no disorder")
    if results.kind == "tune":
        return _tuned(results, design, query.layout or 0, limits)
    layout = results.position("layout", query.layout)
    outline = setup.outline(setup.layouts[layout])
    cells = outline.cells(cell.lattice) if outline else len("".join(rows_of(setup.layouts[layout]) or ()))
    limits.check("exported_inclusions", cells * len(cell.radii), "layout")
    try:
        made = DesignArrays(setup, design, cell)
        if query.realisation is None:
            array, words = made.with_defects(layout), " without its disorder" * bool(setup.spec.disorder)
        else:
            realisation = results.position("realisation", query.realisation)
            array, words = made.realised(layout, realisation), f" in realisation {realisation}"
    except InputError as error:
        array = error
    if isinstance(array, InputError):
        raise refusal("layout", f"layout {layout} of design {design} cannot be made: {array.cause}")
    return array, f"layout {layout}{words}"


def _tuned(results: Results, design: int, state: int, limits: Limits) -> tuple[Array, str]:
    from .._kinds.tune.views import TuningView

    view = TuningView(results, design=design)
    if state >= len(view.names):
        raise refusal("layout", f"must be the index of a state, from 0 to {len(view.names) - 1}")
    limits.check("exported_inclusions", len(view.tuner.array.radii), "layout")
    return view.array(state), f"the state {view.names[state]}" if view.kind.spec.states else "the tuned array"
