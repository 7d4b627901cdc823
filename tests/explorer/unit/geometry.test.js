import assert from "node:assert/strict";
import test from "node:test";

import * as geometry from "../../../service/valleysweep/service/_explorer/geometry.js";

const { fold, length, origin, outline, plus, reduced, steps } = geometry;

const TRIANGULAR = [
  [2, 0],
  [1, Math.sqrt(3)],
];
// The same lattice, by a long and skewed basis.
const SKEWED = [origin(TRIANGULAR, 3, 1), origin(TRIANGULAR, 5, 2)];

const assertClose = (found, wanted) => assert.ok(Math.abs(found - wanted) < 1e-9, `${found} is not ${wanted}`);

test("lattice coordinates invert the position of a cell", () => {
  const [i, j] = steps(SKEWED, origin(SKEWED, 4, -7));
  assertClose(i, 4);
  assertClose(j, -7);
});

test("a reduced basis has the shortest vectors of the lattice", () => {
  for (const vector of reduced(SKEWED)) assertClose(length(vector), 2);
});

test("a point is folded to its periodic image nearest to the origin", () => {
  const folded = fold(SKEWED, plus([0.3, -0.4], origin(TRIANGULAR, 6, -2)));
  assertClose(length(plus(folded, [0.3, -0.4], -1)), 0);
});

test("the Wigner-Seitz cell of a triangular lattice is a regular hexagon, whatever its basis", () => {
  const corners = outline(SKEWED);
  assert.equal(corners.length, 6);
  corners.forEach((corner, k) => {
    assertClose(length(corner), 2 / Math.sqrt(3));
    assertClose(length(plus(corner, corners.at(k - 1), -1)), 2 / Math.sqrt(3));
  });
});
