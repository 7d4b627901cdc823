// The user's target frequency on a map: how it is written, and what a design does there.

import { targetOf } from "../design/subject.js";
import { CENTRE } from "../measures.js";
import { lightInverse, measureOf, measuresOf } from "../units.js";

/** Its `hertz` and its `text`; or nothing, if the address has none or the job knows no hertz. */
export function targetOn(params, spec) {
  const hertz = targetOf({ spec }, params);
  if (!Number.isFinite(hertz) || !measuresOf(spec).includes("hz")) return undefined;
  const shown = measureOf(spec);
  const text =
    shown.name === "wavelength" ? shown.write(lightInverse(spec, hertz)) : measureOf(spec, "hz").write(hertz);
  return { hertz, text };
}

/** What a gap does at a frequency, or nothing if it does not include it. Its columns of that measure end in `suffix`. */
export function standingOf(spec, gap, frequency, suffix = "") {
  const holds = (range) => gap[`${range}lower${suffix}`] <= frequency && frequency <= gap[`${range}upper${suffix}`];
  if (!holds("")) return undefined;
  if (!spec.guiding || gap.guided_relative == null) return "in the gap";
  return gap.guided_relative > 0 && holds("guided_") ? "guides" : "gap only";
}

/** The keys that centre an optimum on what the gap must contain, or else on the target, and that in words. */
export function centreOf({ filter, contained: { measure, value }, target }) {
  if (!value) return target && { keys: { centre_hz: target.hertz }, text: target.text };
  const keys = filter.contains_hz ? { centre_hz: filter.contains_hz } : { [CENTRE[measure.name]]: value };
  return { keys, text: measure.write(value) };
}
