// A job's name, which describes the problem until the user types another.

import { isLight, lightInverse, measureOf } from "../units.js";
import { isExampleName } from "./examples.js";
import { shownTarget } from "./frequency.js";
import { hostName, inclusionName, letterName } from "./media.js";
import { put } from "./values.js";

const DESCRIPTION = /^(sound|T[EM] light): [a-z -]+ (rods|holes|inclusions) in [a-z ]+(, [\d.e+-]+ \S+)?(, refined)?$/;

/** Whether the name that came with a spec was chosen by a person. */
export const isChosenName = (name) => Boolean(name) && !isExampleName(name) && !DESCRIPTION.test(name);

function inclusionWords(spec) {
  const name = inclusionName(spec);
  if (name === "mixed") return "mixed inclusions";
  if (name === "other") return isLight(spec) ? "dielectric inclusions" : "fluid inclusions";
  if (name.length === 1) return isLight(spec) ? "conducting rods" : letterName(spec, name);
  return name === "Air" ? "air holes" : `${name.split(",")[0].toLowerCase()} rods`;
}

/** Such as "sound: steel rods in water, 40 kHz". */
function described(draft) {
  const { spec } = draft;
  const [light, host, target] = [isLight(spec), hostName(spec), shownTarget(draft)];
  const wave = light ? `${spec.wave.toUpperCase()} light` : "sound";
  const within = host === "other" ? `a ${light ? "dielectric" : "fluid"}` : host.toLowerCase();
  const at = target && measureOf(spec, light ? "wavelength" : "hz").write(light ? lightInverse(spec, target) : target);
  return `${wave}: ${inclusionWords(spec)} in ${within}${at ? `, ${at}` : ""}`;
}

/** A wave with no materials has nothing to describe, and keeps the name of its example. */
export function keepName(draft) {
  const { spec, named } = draft;
  if (!named && (spec.wave || !isExampleName(spec.name))) put(spec, "name", spec.wave && described(draft));
}
