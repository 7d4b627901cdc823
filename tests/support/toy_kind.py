"""A whole kind of job in one module: multiples of a cell's filling. Importing it adds it to the registry."""

import time
from pathlib import Path
from typing import Literal

import pandas as pd

from valleysweep.solver import Accuracy
from valleysweep.sweeps._registry import KINDS, Entry
from valleysweep.sweeps._spec.base import Spec
from valleysweep.sweeps._views.drawing import new_figure
from valleysweep.sweeps._views.queries import DesignQuery, FieldQuery, Index, Route
from valleysweep.sweeps._views.report import Report, Summary
from valleysweep.sweeps._views.view import View
from valleysweep.sweeps._work.kind import Cost, Layout, SeparateKind, Solved, Variable

MULTIPLES = 3


class ToySpec(Spec):
    kind: Literal["toy"]
    folder: str
    """Each solve is noted in its file `solves`. The last part waits until it has a file `go`."""


class ToyKind(SeparateKind[ToySpec]):
    spec_type = ToySpec
    parts = MULTIPLES

    def region(self, part):
        return {"multiple": slice(part, part + 1)}

    def layout(self):
        variables = {"filled": Variable(("multiple",), "the filling, times 1, 2 and so on")}
        return Layout({"multiple": MULTIPLES}, variables, chunks={"multiple": 1})

    def cost(self, cell):
        return Cost(1e-3)

    def solve_one(self, design, cell, part):
        with Path(self.spec.folder, "solves").open("a") as solves:
            print(part, file=solves)
        while part == MULTIPLES - 1 and not Path(self.spec.folder, "go").exists():
            time.sleep(0.02)
        return Solved({"filled": [(part + 1) * cell.filling]}, Accuracy(0, 0.0))


class ToyQuery(DesignQuery):
    skip: Index = 0
    """How many multiples to leave out."""


class ToyView(View):
    """One design's multiples."""

    route = Route("toy", ToyQuery)

    def prepare(self):
        self.filled = self.results.dataset["filled"][self.results.design(self.query.design), self.query.skip :].values

    def data(self):
        return {"filled": self.filled}

    def tables(self):
        yield pd.DataFrame(self.data())

    def figure(self):
        figure = new_figure(self.results, "multiples", (4, 3))
        figure.subplots().plot(self.filled)
        return figure


class ToyFieldQuery(FieldQuery):
    skip: Index = 0


class ToyFieldView(ToyView):
    """A toy's multiples.

    It shares its path with views of other kinds.
    """

    route = Route("field", ToyFieldQuery)


REPORT = Report(
    summary=lambda results: Summary("The multiples", next(ToyView(results).tables())),
    views=[ToyView, ToyFieldView],
    figures={"multiples": ToyView},
    tables={"multiples": ToyView},
)

KINDS["toy"] = Entry(f"{__name__}:ToyKind", f"{__name__}:REPORT")
