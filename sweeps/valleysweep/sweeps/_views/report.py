"""What a kind says of its results: the summary that a person reads first, what is served, and what is saved."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
import yaml
from matplotlib.figure import Figure

from .._store.results import Results
from .view import DataView, View

MOST_ROWS = 20


@dataclass(frozen=True, eq=False)
class Summary:
    title: str
    table: pd.DataFrame
    footnote: str = ""


@dataclass(frozen=True, kw_only=True)
class Report:
    summary: Callable[[Results], Summary]
    views: Sequence[type[DataView]]
    """Each is served at its `route`."""
    figures: Mapping[str, Callable[[Results], Figure]]
    tables: Mapping[str, Callable[[Results], View]] = field(default_factory=dict)
    specs: Mapping[str, Callable[[Results], str]] = field(default_factory=dict)
    """Further jobs, in YAML, to save beside the figures. One that is empty is not saved."""
    applies: Callable[[Results, str], bool] = lambda results, name: True
    """Whether a job has what one of the figures or tables shows."""


def as_yaml(spec: Mapping[str, Any]) -> str:
    """With its keys in their order, and each innermost list or block on one line."""
    return yaml.safe_dump(dict(spec), sort_keys=False, default_flow_style=None, allow_unicode=True, width=120)
