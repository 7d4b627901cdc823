"""Tunes a device in one call."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .._arrays.geometry.array import Array
from .._arrays.geometry.defects import Defect
from .._convergence import Accuracy, worst
from .._errors import as_count
from .._materials.response import ScattererModel
from .._model import DEFAULT_TOLERANCE, Model
from .._ports.ports import Port, PortNames
from .._summary import counted, span
from .._types import Floats
from .core import Core
from .tuner import DEFAULT_STARTS, Goals, Tuner, TuningOptions


@dataclass(frozen=True, eq=False)
class Tuning:
    """The best device that `tune` found, which need not be the best that is possible.

    Transmittances and the first two misses come from plain solves of the tuned arrays.

    Attributes
    ----------
    states
        The names of the states. A list of goals makes one state, "tuned".
    arrays
        The tuned array of each state.
    defects
        For each state, the changes that make it from the array that was given.
    ports
        The ports, in the order of the port axes.
    omega
        The frequencies Ω of all goals. Shape (frequency,).
    transmittance
        Shape (state, frequency, to_port, from_port).
    transmittance_before
        That of the array that was given. Shape (frequency, to_port, from_port).
    omega_between, transmittance_between
        The same, halfway between neighbouring frequencies.
    miss
        The greatest difference between a transmittance and its goal. Shape (state,), as for the other misses.
    miss_between
        The same halfway between two frequencies that have the same goal, or NaN if there are none.
    miss_with_errors
        The miss that 9 in 10 samples stay within, if each size in the core errs with a standard deviation of 1 %.
    miss_if_stuck
        The greatest miss with one switch of the core in a wrong position, or NaN if it has no switches.
    accuracy
        That of the plain solves. Its warning says so if a goal is missed by more than 0.03.
    """

    states: tuple[str, ...]
    arrays: tuple[Array, ...]
    defects: tuple[tuple[Defect, ...], ...]
    ports: tuple[Port, ...]
    omega: Floats
    transmittance: Floats
    transmittance_before: Floats
    omega_between: Floats
    transmittance_between: Floats
    miss: Floats
    miss_between: Floats
    miss_with_errors: Floats
    miss_if_stuck: Floats
    accuracy: Accuracy

    def __repr__(self) -> str:
        changes = f"changing {span(np.array([len(own) for own in self.defects]))} inclusions"
        return f"<Tuning of {counted(len(self.states), 'state')}, {changes}; miss {span(self.miss)}; {self.accuracy}>"


def tune(
    array: Array,
    omega: ArrayLike | None,
    core: Core,
    goals: Goals,
    *,
    min_clearance: float = 0.0,
    min_radius: float = 0.0,
    starts: int = DEFAULT_STARTS,
    seed: int = 0,
    ports: PortNames = None,
    extend_arms: bool = False,
    model: ScattererModel = "multipole",
    tolerance: float = DEFAULT_TOLERANCE,
    order: int | None = None,
) -> Tuning:
    """Change the inclusions of a small core, so that the greatest miss of some goals for power is least.

    Parameters
    ----------
    array
        The finite crystal, with guides that reach its edge. Its defects, such as stuck switches, stay as they are.
    omega
        The frequencies Ω, in radians per length, of the goals that have none of their own.
    core
        Which inclusions may change, and how.
    goals
        A list of `PowerGoal`; or such a list for each name of a state. Only letters differ between states.
    min_clearance
        The least distance between surfaces. By default it is a tenth of their radii, or less where the array has less.
    min_radius
        The least radius, or half of a shape's least width.
    starts
        The number of searches. The first starts from the array as it is.
    seed
        It sets the random numbers of the searches.
    ports, extend_arms, model, tolerance, order
        As for `transmittance`.

    Returns
    -------
    Tuning
        If the goals cannot be met, it holds the best that was found, with a warning.

    Raises
    ------
    InputError
        If the core is empty, a port does not exist, shares add up to more than 1, or an arm has no single mode.

    Examples
    --------
    >>> from valleysweep.solver import Array, Core, PowerGoal, simple_square, tune
    >>> guide = Array.picture(simple_square("D"), 3 * ["A" * 24] + ["." * 24] + 3 * ["A" * 24])
    >>> half = tune(guide, 2.8, Core(1.5, radius=(0.05, 0.45)), [PowerGoal(0, 1, 0.5)], starts=2, tolerance=1e-3)
    >>> half.transmittance[0, 0].round(1).tolist()
    [[0.5, 0.5], [0.5, 0.5]]
    """
    options = TuningOptions(Model(model, tolerance, order), min_clearance, min_radius, seed, ports, extend_arms)
    count, tuner = as_count("starts", starts, 1), Tuner(array, omega, core, goals, options)
    responses = [tuner.response(frequency) for frequency in range(len(tuner.omega))]
    best = tuner.best([tuner.run_start(responses, number) for number in range(count)])
    before, *after = tuner.solved(best, np.concatenate([tuner.omega, tuner.halfway]))
    at_goals, between = np.split(np.array([each.transmittance for each in after]), [len(tuner.omega)], axis=1)
    miss, miss_between, warnings = tuner.verdict(best.miss, at_goals, between)
    return Tuning(
        states=tuner.states,
        arrays=tuple(each.array for each in after),
        defects=tuple(tuner.core.defects(letters, best.values) for letters in best.letters),
        ports=tuple(tuner.ports),
        omega=tuner.omega,
        transmittance=at_goals,
        transmittance_before=before.transmittance[: len(tuner.omega)],
        omega_between=tuner.halfway,
        transmittance_between=between,
        miss=miss,
        miss_between=miss_between,
        miss_with_errors=best.miss_with_errors,
        miss_if_stuck=best.miss_if_stuck,
        accuracy=worst([each.accuracy for each in after]).warned(*warnings),
    )
