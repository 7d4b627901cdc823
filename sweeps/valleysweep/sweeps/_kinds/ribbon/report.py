"""The summary of a `ribbon` job, and what is served and saved of it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..._store.results import Results
from ..._views.report import Report, Summary, rounded, summary_by_design
from .views import RibbonModeView, RibbonView


def _summary(results: Results) -> Summary:
    counts = {"interface": 0, "all": 0}

    def rows_of(design: int) -> pd.DataFrame:
        modes = next(RibbonView(results, design).tables())
        guided = modes[modes["interface"] != "bulk"]
        counts["interface"] += len(guided)
        counts["all"] += len(modes)
        share = np.where(guided["interface"] == "middle", guided["middle_share"], guided["outer_share"])
        table = guided.drop(columns=["design", "mode", "velocity", "middle_share", "outer_share"])
        table = table.assign(phase=rounded(guided["phase"], 4)).rename(columns={"phase": "κ·α₁ (rad)"})
        table["fraction of the mode there"] = share.round(3)
        table["group velocity / c"] = guided["velocity"].round(4) + 0.0
        return table

    summary = summary_by_design(results, "The interface modes of the ribbon", rows_of, "c is the host's wave speed.")
    found = "{interface:,} of the {all:,} modes in the window lie on an interface.".format(**counts)
    return replace(summary, footnote=f"{summary.footnote} {found}")


REPORT = Report(
    summary=_summary,
    views=[RibbonView, RibbonModeView],
    figures={"ribbon": lambda results: RibbonView(results).figure()},
    tables={"ribbon": RibbonView},
)
