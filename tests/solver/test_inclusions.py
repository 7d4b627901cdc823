"""The clearance of an array of circles; and warnings as codes with values."""

import pickle

import numpy as np
import pytest

from valleysweep.solver import Accuracy, Array, Defect, Diagnostic, OverlapError, simple_square
from valleysweep.solver._diagnostics import Wording


def test_the_clearance_of_an_array_counts_its_defects_and_not_its_vacancies():
    block = Array.block(simple_square(radius=0.2), 3, 1)
    assert block.with_defects(Defect((0, 0), radius=0.3, shift=(0.1, 0))).clearance == pytest.approx(0.4)
    assert block.with_defects(Defect((0, 0), letter="V")).clearance == pytest.approx(1.6)
    assert Array.block(simple_square(), 1, 1).clearance == np.inf


class InMillimetres(Wording):
    def length(self, number):
        return f"{number} mm"

    def frequency(self, *omegas):
        return f"{2 * omegas[0]:g} Hz"


def test_a_nested_cause_keeps_its_values_between_processes_and_is_worded_last():
    with pytest.raises(OverlapError) as raised:
        Array.block(simple_square(radius=0.2), 3, 1).with_defects(Defect((0, 0), shift=(0.7, 0)))
    cause = pickle.loads(pickle.dumps(raised.value)).cause
    assert (cause.code, cause.values["depth"]) == ("overlap", pytest.approx(0.1))
    outer = Diagnostic("outer", "at {omega:frequency}, {cause}", omega=4.0, cause=cause)
    assert outer == f"at Ω = 4, {cause}"
    assert InMillimetres().write(outer) == f"at 8 Hz, {cause} mm"


def test_warnings_are_joined_once_each_and_parted_without_reading_their_words():
    first = Diagnostic("first", "one; with a semicolon and {{braces}}")
    accuracy = Accuracy(1, 0.0, first).warned("", "plain {text}", first)
    assert accuracy.warning == "one; with a semicolon and {braces}; plain {text}"
    assert [each.code for each in accuracy.diagnostics] == ["first", "note"]
