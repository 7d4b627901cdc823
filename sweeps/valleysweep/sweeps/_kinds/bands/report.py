"""The summary of a `bands` job, and what is served and saved of it."""

import numpy as np
import pandas as pd

from ..._store.results import Results
from ..._views.report import Report, Summary, summary_by_design
from ..._views.units import HEADINGS
from .views import BandsView, bands_figure

_MOST_BANDS = 6


def _summary(results: Results) -> Summary:
    """A row for each band of a design. If only Ω is known, a row for each design, with a column for each band."""
    count = results.dataset.sizes["band"]

    def rows_of(design: int) -> pd.DataFrame:
        view, rows = BandsView(results, design), []
        omega = view.omega[:, :_MOST_BANDS]
        for band, (low, high) in enumerate(zip(np.fmin.reduce(omega), np.fmax.reduce(omega), strict=True), 1):
            words = {HEADINGS[name]: text for name, text in view.units.words(low, high).items()}
            rows.append({"band": band, **words, "Ω": f"{low:.5g}–{high:.5g}"})
        return pd.DataFrame(rows if view.units.known else [{f"Ω in band {row['band']}": row["Ω"] for row in rows}])

    note = f"{_MOST_BANDS} of {count} bands are shown." * (count > _MOST_BANDS)
    return summary_by_design(results, "The frequency range of each band, over these wavevectors", rows_of, note)


REPORT = Report(
    summary=_summary,
    views=[BandsView],
    figures={"bands": bands_figure},
)
