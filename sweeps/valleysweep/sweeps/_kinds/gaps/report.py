"""The summary of a `gaps` job, and what is served and saved of it."""

from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd

from ..._store.results import Results
from ..._types import Integers
from ..._views.report import MOST_ROWS, Report, Summary, as_yaml
from ..._views.units import Units
from .best_designs import Spots
from .follow_up.winners import RANGE, SweepEdge
from .measures import swept_together
from .table import GapTable
from .views.gap_map import GapGridView, GapMapView, GapSpansView
from .views.parameter_map import ParameterMapView
from .views.scatter import GapScatterView
from .views.sweep import FinerSweepView, SweepView

# The figures that only some jobs have, with the variable that each shows.
_NEEDS = {"valley-map": "valley_chern", "guided-map": "guided_relative"}
_CAUSES = {"invalid": "an invalid cell", "too_crowded": "the method's limit on how close shapes may stand"}


def _has(results: Results, figure: str) -> bool:
    if figure in ("parameter-map", "gap-scatter", "parameter-pairs"):
        # With two values on a grid, the map is the only pair.
        sampled = any(block.space.free for block in results.job.designs.blocks)
        return len(swept_together(GapTable(results))) >= (3 if figure == "parameter-pairs" and not sampled else 2)
    return figure not in _NEEDS or _NEEDS[figure] in results.dataset


def _winners(results: Results) -> GapMapView:
    return GapMapView(results, only_open=True, sort=GapTable(results).rank, classes=True)


def _follow_up(results: Results) -> str:
    return as_yaml(spec) if (spec := _winners(results).follow_up()) else ""


def _listed_rows(table: GapTable) -> Integers:
    """For a small job: every open gap if they fit, and otherwise each design's best. Every design has a row."""
    is_open, best = table.numbers("width") > 0, Spots.ranked(table, table.rank).row
    every = np.union1d(np.flatnonzero(is_open), best)
    return every if len(every) <= MOST_ROWS else np.sort(best)


def _summary(results: Results) -> Summary:
    """A small job lists every design, and a large one the best design of each symmetry class."""
    view, designs = _winners(results), results.job.designs
    guiding, is_small = view.table.has_guiding, len(designs) <= MOST_ROWS
    frame = view.table.frame(_listed_rows(view.table) if is_small else view.rows[:MOST_ROWS], members=not is_small)
    if not (is_open := frame["width"] > 0).all():
        frame["gap"] = frame["gap"].astype(object).where(is_open, frame["status"].replace("done", "none"))
    frame["mask"] += np.where(frame["reason"] == "", "", " (!)")
    hidden = ["state", "status", "reason", "error_estimate"] + ["design"] * (not is_small or len(designs) == 1)
    hidden += [] if any(block.crystal.min_clearance is not None for block in designs.blocks) else ["clearance"]
    hidden += ["family"] if len(designs.blocks) == 1 else []
    hidden += ["members"] if all(len(each.masks) == 1 for each in view.table.classes) else []
    hidden += ["partner"] if "partner" in frame and not any(frame["partner"]) else []
    hidden += [] if (frame["stop_below"] > 0).any() else ["stop_below"]
    hidden += [] if frame["proved"].notna().any() else ["proved"]
    if guiding:  # The guided range takes the place of the gap's edges, which the CSV table has.
        frame["lower"], frame["upper"] = frame["guided_lower"], frame["guided_upper"]
        frame = frame.rename(columns={"guided_relative": "guided", "guided_side": "side"})
        hidden += ["width", "proved", "stop_below", *(name for name in map(str, frame) if name.startswith("guided_"))]
    frame["proved"] = np.floor(1000 * frame["proved"]) / 1000  # Never rounded up.
    what, classes = "guided range" if guiding else "gap", len(view.table.classes)
    if is_small:
        title, best = f"The {what}s" + " of each design" * (len(designs) > 1), next(iter(view.winners.values()), None)
        notes = (
            [f"The widest {what} is that of design {best.design}, gap {best.gap}."] if best and len(designs) > 1 else []
        )
    else:
        title = f"The widest {what} of each symmetry class"
        more, closed = len(view.rows) - MOST_ROWS, classes - len(view.rows)
        notes = [f"{more:,} more classes are in the CSV table."] * (more > 0)
        notes += [f"No gap was found in {closed:,} of the {classes:,} classes."] * (closed > 0)
    notes += [
        "The frequencies are those of the guided range. Relative is the gap's relative width, and guided the range's."
        * guiding,
        _widest_stop(view),
        "(!) marks a design with a warning." if (frame["reason"] != "").any() else "",
    ]
    table = _with_ranges(frame, results).drop(columns=hidden, errors="ignore")
    headings = {name: designs.heading(name) for name in designs.swept}
    table = table.rename(columns=headings | {"clearance": Units.of(results, 0).in_length("clearance")})
    return Summary(title, table, "\n".join(filter(None, [" ".join(filter(None, notes)), *_on_edges(view)])))


def _on_edges(view: GapMapView) -> list[str]:
    """A heading, and a line for each winner in the table that lies on an edge."""
    total, blocks = len(view.winners), view.results.job.designs.blocks
    if not (count := sum(bool(winner.edges) for winner in view.winners.values())):
        return []
    subject = f"{count:,} of the {total:,} classes {'have their' if count > 1 else 'has its'} best design"
    lines = [
        f"{subject if total > 1 else 'The best design lies'} on an edge of the sweep, so a better one may lie beyond:"
    ]
    for winner in list(view.winners.values())[:MOST_ROWS]:
        origin = f"{winner.block.crystal.family}[{blocks.index(winner.block)}] " * (len(blocks) > 1)
        lines += [f"  {origin}{winner.mask}: {_in_words(winner.edges)}"] * bool(winner.edges)
    return lines + [
        "An optimise spec that continues from there is saved with the figures, as NAME-optimise.yaml."
    ] * bool(view.follow_up())


def _in_words(edges: list[SweepEdge]) -> str:
    """The ends of swept ranges come first, since the user can move those."""
    names = defaultdict(list)
    for edge in sorted(edges, key=lambda edge: edge.cause != RANGE):
        if edge.cause == RANGE:
            where = f"{'near' if edge.sampled else 'at'} the {'top' if edge.end == 'max' else 'bottom'} of the range"
        else:
            cause = _CAUSES.get(edge.cause, edge.cause)
            where = f"kept from {'rising' if edge.end == 'max' else 'falling'} by {cause}"
        names[where].append(edge.name)
    return "; ".join(f"{', '.join(own)} {where}" for where, own in names.items())


def _widest_stop(view: GapMapView) -> str:
    """A sentence on the widest stop band, which may belong to a design that has no gap."""
    stops = np.nan_to_num(view.table.numbers("stop_below")[:, 0])
    if not stops.any():
        return ""
    design = int(np.nan_to_num(view.table.as_frequency("stop_below")[:, 0]).argmax())
    reach = Units.of(view.results, design).label(stops[design])
    return f"The widest stop band below band 1 reaches {reach}, in design {design}."


def _with_ranges(frame: pd.DataFrame, results: Results) -> pd.DataFrame:
    """Where Ω has other measures, a gap is one column of text in each."""
    measured = [name for name in map(str, frame) if name.startswith(("lower_", "upper_", "width_", "stop_below_"))]
    frame = frame.drop(columns=[name for name in measured if name not in results.job.designs.swept])
    units = [Units.of(results, design) for design in frame["design"]]
    if not any(each.known for each in units):
        return frame
    spans = pd.DataFrame(map(Units.span, units, frame["lower"], frame["upper"]))
    for place, name in enumerate(spans, list(frame).index("lower")):
        frame.insert(place, name, spans[name], allow_duplicates=True)
    stops = zip(units, frame["stop_below"], strict=True)
    frame["stop_below"] = [each.phrase(stop) if stop > 0 else "–" for each, stop in stops]
    return frame.drop(columns=["lower", "upper", "width"])


REPORT = Report(
    summary=_summary,
    views=[GapMapView, GapGridView, ParameterMapView, GapScatterView, GapSpansView, SweepView, FinerSweepView],
    figures={
        "gap-map": GapMapView,
        "gap-edges": partial(GapMapView, chart="edges"),
        "valley-map": partial(GapMapView, sort="width", metric="valley_chern"),
        "guided-map": partial(GapMapView, sort="guided"),
        "parameter-map": ParameterMapView,
        "parameter-pairs": partial(ParameterMapView, chart="pairs"),
        "gap-scatter": GapScatterView,
    },
    tables={"gap-map": lambda results: GapMapView(results, sort=GapTable(results).rank, on_edge=True)},
    specs={"optimise": _follow_up},
    applies=_has,
)
