"""The summary of a `berry` job, and what is served and saved of it."""

import pandas as pd

from ..._store.results import Results
from ..._views.report import Report, Summary, rounded, summary_by_design
from ..._views.units import Units
from .views import BerryView
from .wilson import WilsonView


def _summary(results: Results) -> Summary:
    def rows_of(design: int) -> pd.DataFrame:
        stored = results.dataset.isel(design=[design])
        columns = {
            "gap": stored["gap"].values,
            "valley Chern number": stored["valley_chern"].values.round(4) + 0.0,
            "estimated error": rounded(stored["valley_chern_error"].values, 2),
            "Chern number": stored["chern"].values + 0.0,
            Units.of(results, design).per_length("valley"): ["({:.4g}, {:.4g})".format(*stored["valley"].values[0])],
        }
        return pd.DataFrame(columns)

    return summary_by_design(results, "The Chern numbers of all the bands below the gap", rows_of)


REPORT = Report(
    summary=_summary,
    views=[BerryView, WilsonView],
    figures={
        "berry": lambda results: BerryView(results).figure(),
        "wilson": lambda results: WilsonView(results).figure(),
    },
    applies=lambda results, name: name != "wilson" or "wilson_phase" in results.dataset,
)
