"""An inclusion's image, outline and distance; and warnings as codes with values."""

import pickle

import numpy as np
import pytest

from valleysweep.solver import Accuracy, Array, Defect, Diagnostic, OverlapError, honeycomb, simple_square, symmetries
from valleysweep.solver._diagnostics import Wording

CELL = honeycomb("DN", radii=[0.2, 0.1])


@pytest.mark.parametrize("matrix", [symmetry.matrix for symmetry in symmetries(honeycomb())])
def test_the_outline_of_an_image_is_the_image_of_the_outline(matrix):
    """The first point of an outline marks the inclusion's angle, and a mirror reverses the order of the others."""
    inclusion = CELL._inclusions[0]._replace(angle=0.3)
    order = np.arange(12) * round(np.linalg.det(matrix))
    assert inclusion.image(matrix).outline(12)[order] == pytest.approx(inclusion.outline(12) @ matrix.T)


def test_the_distance_between_inclusions_is_that_between_their_outlines():
    first, second = CELL._inclusions
    nearest = np.linalg.norm(first.outline(360)[:, None] - second.outline(360), axis=-1).min()
    assert first.distance_to(second) == pytest.approx(nearest) == CELL.clearance
    assert first.distance_to(CELL.with_mask("DV")._inclusions[1]) == np.inf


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
