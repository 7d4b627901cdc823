import assert from "node:assert/strict";
import test from "node:test";

import * as values from "../../../service/valleysweep/service/_explorer/compose/values.js";
import { duration, typed } from "../../../service/valleysweep/service/_explorer/dom.js";

const { endsOf, mapped, modeOf, pathOf, put } = values;

test("a number of a spec is fixed, listed, swept or free", () => {
  const forms = [0.1, "2 * r", [1, 2], { start: 1, stop: 2, num: 3 }, { min: 1, max: 2 }, { real: 1, imag: 2 }];
  assert.deepEqual(forms.map(modeOf), ["fixed", "fixed", "listed", "swept", "free", undefined]);
});

test("the ends of a range rise, and a formula has none", () => {
  assert.deepEqual(endsOf({ start: 3, stop: 1, num: 9 }), [1, 3]);
  assert.equal(endsOf([1, "r"]), undefined);
});

test("scaling a sweep leaves its count alone", () => {
  const scaled = mapped({ start: 1, stop: 2, num: 5 }, (value) => 10 * value);
  assert.deepEqual(scaled, { start: 10, stop: 20, num: 5 });
});

test("a field that the service names can be set and removed", () => {
  const spec = { crystal: { radii: [1, 2], mask: "DN" } };
  put(spec, pathOf("crystal.radii[1]"), 5);
  put(spec, "crystal.mask", undefined);
  put(spec, "host.index", 1.5);
  assert.deepEqual(spec, { crystal: { radii: [1, 5] }, host: { index: 1.5 } });
});

test("typed text becomes a number only if it is one", () => {
  assert.deepEqual(["1e-3", "r / 2", " ", "Infinity"].map(typed), [0.001, "r / 2", undefined, "Infinity"]);
});

test("a duration is given in the largest unit of which there are two", () => {
  assert.deepEqual([0.2, 119, 120, 3 * 86400].map(duration), ["1 second", "119 seconds", "2 minutes", "3 days"]);
});
