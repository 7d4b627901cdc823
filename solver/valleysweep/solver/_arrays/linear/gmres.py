"""Flexible GMRES (Saad 1993) for many right-hand sides, which take their steps together and so share each product."""

from collections.abc import Callable

import numpy as np

from ..._types import Complexes, Floats

Operator = Callable[[Complexes], Complexes]
"""It acts on each row of an array of shape (right-hand side, unknown)."""


def gmres(
    apply: Operator, precondition: Operator, right: Complexes, goals: Floats, most_steps: int
) -> tuple[Complexes, int]:
    """Solve from a start of zero, until each residual's norm is below its goal. Also returns the number of steps."""
    solution, norms = np.zeros_like(right), np.linalg.norm(right, axis=1)
    going = np.flatnonzero(norms > goals)
    basis, directions = [right[going] / norms[going, None]], list[Complexes]()
    hessenberg = np.zeros((len(going), most_steps + 1, most_steps), complex)
    step = 0
    while len(going):
        directions.append(precondition(basis[-1]))
        image = apply(directions[-1])
        for earlier, vector in enumerate(basis):
            hessenberg[:, earlier, step] = overlap = np.vecdot(vector, image)
            image -= overlap[:, None] * vector
        hessenberg[:, step + 1, step] = length = np.sqrt(np.vecdot(image, image).real)
        step += 1
        basis.append(np.multiply(image, 1 / np.maximum(length, 1e-300)[:, None], out=image))

        # The best combination of the directions makes ‖ ‖r‖e₁ − Hy ‖ least.
        turn, triangle = np.linalg.qr(hessenberg[:, : step + 1, :step], mode="complete")
        projected = norms[going, None] * turn[:, 0].conj()
        ends = ~(np.abs(projected[:, -1]) > goals[going]) | (step == most_steps)
        if ends.any():
            weights = np.linalg.solve(triangle[ends, :-1], projected[ends, :-1, None])
            for number, direction in enumerate(directions):
                solution[going[ends]] += weights[:, number] * (direction if ends.all() else direction[ends])
            going, hessenberg = going[~ends], hessenberg[~ends]
            basis, directions = ([vector[~ends] for vector in vectors] for vectors in (basis, directions))
    return solution, step
