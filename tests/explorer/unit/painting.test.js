import assert from "node:assert/strict";
import test from "node:test";

import * as painting from "../../../service/valleysweep/service/_explorer/array/painting.js";
import { resized } from "../../../service/valleysweep/service/_explorer/array/resize.js";

const { acrossOf, around, cellsIn, centreOf, disc, lineOf, paintOf, placeAt, regionOf, stepsOf } = painting;

const cellOf = (...lattice) => ({ lattice, middle: [0.2, 0.1] });
const SQUARE = cellOf([3, 0], [0, 3]);
const TRIANGULAR = cellOf([3, 0], [1.5, 1.5 * Math.sqrt(3)]);

const straight = (cell, across) =>
  new Map(disc(cell, across).map((place) => [place, stepsOf(place)[1] >= 0 ? "A" : "B"]));

test("the first row of a painting is its highest, and its middle is the cell (0, 0)", () => {
  assert.deepEqual(Object.fromEntries(cellsIn("..A-.B.-...")), { "1,1": "A", "0,0": "B" });
});

test("a painting survives the address, even when it is not centred", () => {
  const cells = new Map(Object.entries({ "2,-1": "A", "3,0": "B" }));
  assert.deepEqual(cellsIn(paintOf(cells)), cells);
});

test("a cell has four neighbours on a square lattice, and six on a triangular one", () => {
  assert.equal(around(SQUARE, "2,1").length - 1, 4);
  assert.equal(around(TRIANGULAR, "2,1").length - 1, 6);
});

test("a round array holds the lattice points of a circle, and is as wide as was asked", () => {
  // Gauss's circle problem: 81 points of the square lattice lie within 5 of the origin.
  assert.equal(disc(SQUARE, 11).length, 81);
  assert.equal(acrossOf(TRIANGULAR, straight(TRIANGULAR, 11)), 11);
});

test("a point near the centre of a cell belongs to that cell", () => {
  const [x, y] = centreOf(TRIANGULAR, "-4,3");
  assert.equal(placeAt(TRIANGULAR, [x + 1.4, y]), "-4,3");
  assert.equal(placeAt(TRIANGULAR, [x + 1.6, y]), "-3,3");
});

test("a line follows the nearest lattice direction", () => {
  assert.deepEqual(lineOf(SQUARE, "0,0", centreOf(SQUARE, "1,3")), ["0,0", "0,1", "0,2", "0,3"]);
});

test("a fill stops at cells of another letter", () => {
  const cells = cellsIn("AABAA");
  assert.deepEqual(regionOf(SQUARE, cells, new Set(cells.keys()), "2,0").sort(), ["1,0", "2,0"]);
});

test("a straight interface stays straight in a larger or a smaller array", () => {
  for (const cell of [SQUARE, TRIANGULAR])
    for (const across of [7, 21]) assert.deepEqual(resized(cell, straight(cell, 11), across), straight(cell, across));
});
