// Frequencies as they are typed, in kilohertz or as a vacuum wavelength, and as a spec holds them, in hertz or Ω.

import { number, typed } from "../dom.js";
import { LIGHT_SPEED, METRES, centreHertz, isLight, lengthSymbol, lightInverse, measureOf, measuresOf } from "../units.js";
import { rounded } from "./values.js";

const SPEED_IN_AIR = 343;

export const hasHertz = (spec) => measuresOf(spec).includes("hz");

export const indexOf = ({ index, permittivity = 1, permeability = 1 } = {}) =>
  index ?? Math.sqrt(permittivity * permeability);

/** The wave speed in the host, in length units per second. It is NaN unless it is one known number. */
export function hostSpeed(spec) {
  const ofSound = spec.wave === "sound" ? (spec.host?.sound_speed ?? SPEED_IN_AIR) : spec.wave_speed;
  const speed = isLight(spec) ? LIGHT_SPEED / indexOf(spec.host) : ofSound;
  return hasHertz(spec) && speed > 0 ? speed / METRES[spec.length_unit ?? "m"] : NaN;
}

export const omegaOf = (spec, hertz) => rounded((2 * Math.PI * hertz) / hostSpeed(spec), 9);
const hertzOf = (spec, omega) => rounded((omega * hostSpeed(spec)) / (2 * Math.PI), 9);

/** The target frequency, in hertz. It is in the spec of an optimise job, and for other kinds only suggests sizes. */
export function targetOf({ spec, near }) {
  if (spec.kind !== "optimise") return hasHertz(spec) ? near : undefined;
  return centreHertz(spec) ?? (hertzOf(spec, spec.centre) || undefined);
}

// These kinds have a control for their own frequencies.
export const UNTARGETED = ["ribbon", "complex_bands", "scatter"];

/** The target, if the form shows one and it is a frequency. */
export function shownTarget(draft) {
  const target = targetOf(draft);
  return Number.isFinite(target) && target > 0 && !UNTARGETED.includes(draft.spec.kind) ? target : undefined;
}

/** Whether a key in this measure is shown as the spec has it. One in hertz or Ω is shown in kilohertz or as a wavelength. */
export const isOptical = (measure) => ["wavelength", "a_over_lambda"].includes(measure);

/** How a control shows and reads a key in a measure. What cannot be read is kept as text, and `fault` gives the cause. */
export function frequencyScale(spec, keyMeasure) {
  const [inHertz, inVacuum] = [keyMeasure === "hz", `${lengthSymbol(spec)}, in vacuum`];
  if (keyMeasure === "wavelength") return { noun: "wavelength", unit: inVacuum, show: String, read: typed };
  if (keyMeasure === "a_over_lambda") return { noun: "ratio a/λ₀", show: String, read: typed };
  if (!hasHertz(spec) || !(inHertz || hostSpeed(spec)))
    return { noun: "Ω", unit: `radians per ${lengthSymbol(spec) || "length"}`, show: String, read: typed };
  const light = isLight(spec);
  const measure = measureOf(spec, light ? "wavelength" : "hz");
  const flipped = (value) => (light ? lightInverse(spec, value) : value);
  const scale = light ? 1 : 1000;
  const fault = (text) => {
    try {
      measure.read(text);
    } catch (error) {
      return error.message;
    }
  };
  return {
    noun: light ? "wavelength" : "frequency",
    unit: light ? inVacuum : "kHz",
    show: (value) => number(flipped(inHertz ? value : hertzOf(spec, value)) / scale, 6),
    read(text) {
      if (!text.trim() || fault(text)) return text.trim() || undefined;
      const hertz = rounded(flipped(measure.read(text, scale)), 9);
      return inHertz ? hertz : omegaOf(spec, hertz);
    },
    fault,
  };
}
