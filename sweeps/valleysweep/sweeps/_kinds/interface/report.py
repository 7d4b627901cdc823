"""The summary of an `interface` job, and what is served and saved of it."""

import numpy as np
import pandas as pd

from ..._store.results import Results
from ..._views.bulk import stop_below
from ..._views.report import MOST_ROWS, Report, Summary
from ..._views.units import HEADINGS, Units
from .views import InterfaceModeView, InterfaceView
from .work import InterfaceKind


def _sides(results: Results) -> pd.DataFrame:
    """A row for each side of each design that is done, the widest single-mode range first."""
    stored = results.dataset
    design, side = np.nonzero(np.repeat((results.status == "done")[:, None], stored.sizes["side"], axis=1))
    lower, upper = (stored[f"single_mode_{end}"].values[design, side, 0] for end in ("lower", "upper"))
    shares = {name: stored[name].values[design, side] for name in ("guided_share", "single_mode_share")}
    relative = np.where(shares["single_mode_share"] == 0, 0.0, 2 * (upper - lower) / (upper + lower))
    places = {"design": design, "side": side, "gap": stored["gap"].values[design]}
    table = pd.DataFrame(places | {"lower": lower, "upper": upper, "relative": relative} | shares)
    return table.sort_values("relative", ascending=False, kind="stable", ignore_index=True)


def _summary(results: Results) -> Summary:
    every = _sides(results)
    table = every.head(MOST_ROWS).copy()
    designs = table.pop("design").tolist()
    table.insert(0, "design", [results.label(design) for design in designs])
    table.insert(1, "partner", results.dataset["partner"].values[designs].astype(object))
    edges = zip(designs, table["lower"], table["upper"], strict=True)
    words = pd.DataFrame([Units.of(results, design).words(lower, upper) for design, lower, upper in edges])
    for name in list(words):
        table.insert(list(table).index("relative"), HEADINGS[str(name)], words[name])
    if len(words.columns):  # Ω itself is in the results.
        table = table.drop(columns=["lower", "upper"])
    notes = ["The shares are of the gap that both crystals have."]
    notes += _stop_band_note(results, designs[0]) if designs else []
    notes += [f"{len(every) - MOST_ROWS:,} more sides are in the results."] if len(every) > MOST_ROWS else []
    return Summary("The widest range with one forward mode, on each side", table, " ".join(notes))


def _stop_band_note(results: Results, design: int) -> list[str]:
    """Where the gap was chosen by default, a mode under band 1 has not been looked for."""
    kind, cell = results.kind_as("interface", InterfaceKind), results.cell(design)
    if kind.spec.gap is not None:
        return []
    top = min(stop_below(each, kind.spec.solver_model()) for each in (cell, kind.others(design, cell)[0]))
    if not top > 0:
        return []
    where = Units.of(results, design).label(top, ", ")
    return [f"Both crystals also have a stop band under band 1, up to {where}. For the modes in it, give gap: 0."]


REPORT = Report(
    summary=_summary,
    views=[InterfaceView, InterfaceModeView],
    figures={"interface": lambda results: InterfaceView(results).figure()},
    tables={"interface": InterfaceView},
)
