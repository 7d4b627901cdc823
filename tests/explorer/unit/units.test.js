import assert from "node:assert/strict";
import test from "node:test";

import { hertz, measureOf, measuresOf, unitOf } from "../../../service/valleysweep/service/_explorer/units.js";

const SOUND = { wave: "sound", length_unit: "mm" };
const LIGHT = { wave: "tm", length_unit: "nm" };

test("a spec offers only the measures that its units define", () => {
  assert.deepEqual(measuresOf({}), ["omega"]);
  assert.deepEqual(measuresOf(SOUND), ["hz", "omega"]);
  assert.deepEqual(measuresOf({ wave: "TE" }), ["a_over_lambda", "omega"]);
  assert.deepEqual(measuresOf(LIGHT), ["hz", "wavelength", "a_over_lambda", "omega"]);
});

test("hertz are written with the prefix that suits them", () => {
  assert.deepEqual([343, 8000, 193.4e12].map((value) => hertz(value)), ["343 Hz", "8 kHz", "193.4 THz"]);
  assert.equal(measureOf(SOUND, "hz").write(8200, 950), "0.95–8.2 kHz");
});

test("a typed unit overrides the unit of the input", () => {
  const { read } = measureOf(SOUND, "hz");
  assert.deepEqual([read("8", 1000), read("8 Hz", 1000), read("2MHz", 1000), read(" ")], [8000, 8, 2e6, undefined]);
});

test("a frequency of light may be typed for a wavelength", () => {
  // The ITU grid's reference frequency, 193.1 THz, is 1552.52 nm.
  assert.equal(measureOf(LIGHT, "wavelength").read("193.1 THz").toFixed(2), "1552.52");
  assert.equal(measureOf(LIGHT, "wavelength").read("1.55 µm").toFixed(6), "1550.000000");
});

test("what is no frequency is refused with its cause", () => {
  const { read } = measureOf(SOUND, "hz");
  assert.throws(() => read("8,5"), /decimal point/);
  assert.throws(() => read("-1"), /above 0/);
  assert.throws(() => read("8 mHz"), /cannot be in mHz/);
  assert.throws(() => read("8 mm"), /cannot be in mm/);
});

test("a design's Ω is shown as a wavelength, and read back", () => {
  // In vacuum Ω = 2π / λ.
  const unit = unitOf(LIGHT, { per_omega: { inverse_wavelength: 1 / (2 * Math.PI) } }, "wavelength");
  const omega = (2 * Math.PI) / 1550;
  assert.equal(unit.write(omega), "1550 nm");
  assert.ok(Math.abs(unit.read(unit.show(omega)) / omega - 1) < 1e-12);
});
