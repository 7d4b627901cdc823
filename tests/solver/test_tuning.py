"""Tuning, against plain solves of the changed array, differences, and trying every setting."""

import itertools
from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose

from valleysweep.solver import (
    Array,
    Core,
    Defect,
    Dielectric,
    InputError,
    Materials,
    PowerGoal,
    Square,
    simple_square,
    transmittance,
    tune,
)
from valleysweep.solver._model import Model
from valleysweep.solver._tuning.core import Setting
from valleysweep.solver._tuning.response import CoreResponse
from valleysweep.solver._tuning.sizes import misses_and_slopes
from valleysweep.solver._tuning.switches import SWITCH_COST
from valleysweep.solver._tuning.tuner import Tuner, TuningOptions

OMEGA, MODEL, ROUGH = 2.8, Model(tolerance=1e-4), {"tolerance": 1e-3, "starts": 2}
WALLS = simple_square("D")
TEE, LARGE_TEE = (Array.block(WALLS, size, size).with_junction(3, "V") for size in (21, 27))
LOSSY = Materials({"L": Dielectric(6 + 0.5j)}, wave="tm")
DEVICES = {
    "circles": (LARGE_TEE, Core(1.5, letters="DNV", radius=(0.1, 0.33), shift=0.08)),
    "loss": (Array.block(simple_square("D", materials=LOSSY), 21, 21).with_junction(3, "V"), Core(1.5, letters="DL")),
    "squares": (
        Array.block(simple_square("D", shape=Square(0.36)), 27, 9).with_path([4], partner="V"),
        Core(1.5, letters="DV", radius=(0.2, 0.48), angle_degrees=(-45, 45)),
    ),
}


@cache
def prepared(name):
    array, core = DEVICES[name]
    tuner = Tuner(array, OMEGA, core, [PowerGoal(0, 1, 0.6), PowerGoal(0, 0, 0.1)], TuningOptions(MODEL))
    rng, own = np.random.default_rng(1), tuner.core
    letters = np.where(rng.random(len(own)) < 0.7, own.given_letters, own.allowed.cumsum(axis=1).argmax(axis=1) - 1)
    letters = np.where(own.allowed[np.arange(len(own)), letters], letters, own.given_letters)
    values = own.first_values + 0.3 * (own.highest - own.lowest) * rng.uniform(-1, 1, own.lowest.shape)
    setting = Setting(letters[None], np.clip(values, own.lowest, own.highest))
    return tuner, [CoreResponse.unpacked(np.append(tuner.response(0).packed(), np.nan))], setting


@pytest.mark.parametrize("name", ["circles", "loss", pytest.param("squares", marks=pytest.mark.slow)])
def test_the_core_predicts_what_a_plain_solve_of_the_changed_array_gives(name):
    tuner, responses, setting = prepared(name)
    before, after = tuner.solved(setting, OMEGA)
    assert np.abs(after.transmittance - before.transmittance).max() > 0.02
    assert_allclose(tuner.predicted(responses, setting.letters[0], setting.values), after.transmittance, atol=2e-3)


@pytest.mark.parametrize("name", ["circles", pytest.param("squares", marks=pytest.mark.slow)])
def test_the_slopes_are_those_of_differences(name):
    tuner, responses, setting = prepared(name)
    core, limits, (targets,) = tuner.core, tuner.limits, tuner.targets
    way = np.random.default_rng(2).normal(size=core.lowest.shape) * (core.highest - core.lowest) * 1e-4
    _, slopes = misses_and_slopes(core, responses, tuner.targets, MODEL, setting, np.diag(limits.steps))
    above, below = (tuner.predicted(responses, setting.letters[0], setting.values + step) for step in (way, -way))
    assert_allclose(
        (slopes / limits.steps * way).sum(axis=(1, 2)), (targets.misses(above) - targets.misses(below)) / 2, 1e-3
    )
    change = (limits.spare(setting.values + way) - limits.spare(setting.values - way)) / 2
    assert len(change)
    assert_allclose((limits.slopes(setting.values, np.arange(4)) * way).sum(axis=(1, 2)), change, atol=1e-8)


def test_the_search_finds_the_best_of_all_settings_of_a_small_core():
    goals = [PowerGoal(0, 1, 0.3), PowerGoal(0, 2, 0.6)]
    tuner = Tuner(TEE, OMEGA, Core(1.5, letters="DV"), goals, TuningOptions(Model(tolerance=1e-3)))
    responses, core, (targets,) = [tuner.response(0)], tuner.core, tuner.targets
    every = np.array(list(itertools.product((0, 1), repeat=len(core))))
    misses = np.array([targets.greatest_miss(tuner.predicted(responses, own, core.given_values)) for own in every])
    costs = misses + SWITCH_COST * (every != core.given_letters).sum(axis=1)
    found = tuner.run_start(responses, 0)
    place = every.tolist().index(found.letters[0].tolist())
    assert len(every) == 512
    assert costs[place] == pytest.approx(costs.min(), abs=1e-9)
    assert found.miss[0] == pytest.approx(misses[place], abs=1e-9)
    assert found.miss_if_stuck[0] == pytest.approx(misses[(every != every[place]).sum(axis=1) == 1].max(), abs=1e-9)


def test_a_switch_that_gains_next_to_nothing_is_not_set():
    guide = Array.block(WALLS, 21, 9).with_path([4], partner="V")
    (changes,) = tune(guide, OMEGA, Core(2.3, letters="DV"), [PowerGoal(0, 1, 0.9995)], **ROUGH).defects
    assert changes == ()


def test_a_corner_is_tuned_within_the_limits_of_manufacture():
    corner = Array.block(WALLS, 21, 21).with_path([5, 5], [90], "V")
    core, limits = Core(1.5, radius=(0.02, 0.48), shift=0.1), {"min_clearance": 0.55, "min_radius": 0.12}
    found = tune(corner, [2.55, 2.65], core, [PowerGoal(0, 1, 0.3)], **limits, **ROUGH)
    (array,), (changes,) = found.arrays, found.defects
    assert found.miss[0] < 0.5 * np.abs(found.transmittance_before[:, 1, 0] - 0.3).max()
    assert 0.55 <= array.clearance < 0.551
    assert array.radii.min() >= 0.12
    assert max(np.hypot(*change.shift) for change in changes if change.shift) <= 0.1
    assert_allclose(transmittance(array, 2.6, tolerance=1e-3).transmittance, found.transmittance_between[0], atol=1e-9)
    assert found.miss_between[0] == pytest.approx(abs(found.transmittance_between[0, 0, 1, 0] - 0.3))
    assert found.miss_with_errors[0] > found.miss[0]


@pytest.mark.slow
def test_goals_at_their_own_frequencies_make_a_demultiplexer_around_a_stuck_switch():
    stuck = Defect((1, 0), letter="D")
    goals = [PowerGoal("in", "up", omega=2.5), PowerGoal("in", "down", omega=2.85)]
    names = {"in": (-10, 0), "up": (0, 10), "down": (0, -10)}
    found = tune(LARGE_TEE.with_defects(stuck), None, Core(3.2, letters="DV"), goals, ports=names, **ROUGH)
    assert found.transmittance[0, 0, 1, 0] > 0.9 < found.transmittance[0, 1, 2, 0]
    assert found.arrays[0].defects[0] == stuck
    assert (1, 0) not in [change.cell for change in found.defects[0]]
    assert np.isnan(found.miss_between[0])


def test_states_share_their_sizes_and_differ_in_letters():
    states = {"one": [PowerGoal(1, 0)], "other": [PowerGoal(1, 2)]}
    found = tune(TEE, OMEGA, Core(1.5, letters="DV", radius=(0.1, 0.3)), states, tolerance=1e-3, starts=1)
    first, second = found.arrays
    assert found.miss.max() < 0.03
    assert first.radii.tolist() == second.radii.tolist() != TEE.radii.tolist()
    assert first.letters.tolist() != second.letters.tolist()


def test_goals_that_cannot_be_met_end_with_a_warning_that_gives_the_miss():
    found = tune(TEE, OMEGA, Core(0.1, (1, 1), radius=(0.19, 0.21)), [PowerGoal(0, 1)], **ROUGH)
    (warning,) = [each for each in found.accuracy.diagnostics if each.code == "goals_missed"]
    assert warning.values["miss"] == found.miss[0] == pytest.approx(1 - found.transmittance[0, 0, 1, 0])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"core": Core(0.2, (0.5, 0.5), letters="DV")}, "core: holds no inclusion.*nearest centre is 0.7071"),
        ({"array": TEE.with_defects(Defect((0, 0), letter="D")), "core": Core(0.5, letters="DV")}, "core: holds no"),
        ({"core": Core(1.5, angle_degrees=(0, 30))}, "core.angle_degrees: has no effect"),
        ({"core": Core(1.5, letters="DX")}, "core.letters: 'X' is no material"),
        ({"core": Core(1.5, radius=(0.81, 0.9))}, "core: has no design that meets the limits"),
        ({"goals": [PowerGoal(0, 3)]}, r"goals\[0\].to: there is no port 3; the array has 0, 1, 2"),
        ({"goals": [PowerGoal(0, 1, 0.6), PowerGoal(2, 0, 0.6)]}, r"goals\[1\].share: .* at port 0 to 1.2"),
        ({"goals": [PowerGoal(0, 1, 0.2), PowerGoal(1, 0, 0.3)]}, r"goals\[1\]: repeats an earlier goal"),
        ({"omega": 4.4}, "frequencies: nothing can be tuned at .*no gap"),
        ({"omega": 1.2}, "frequencies: nothing can be tuned at .*no mode"),
    ],
)
def test_what_cannot_be_tuned_is_refused_with_the_cause(changes, message):
    given = {"array": TEE, "omega": OMEGA, "core": Core(1.5, letters="DV"), "goals": [PowerGoal(0, 1)]} | changes
    with pytest.raises(InputError, match=message):
        tune(**given, **ROUGH)
