// The letters D and N between the two polarisations of light.
//
// A perfect conductor is a Neumann wall for TE, whose field is H, and a Dirichlet wall for TM, whose field is E. The other
// letter is a perfect magnetic wall. So a crystal stays the same object only if the two letters change places.

import { isObject } from "./values.js";

const OTHER = { D: "N", N: "D", d: "n", n: "d" };
// The keys whose text is a mask or a letter, at any depth. Their other words, "all" and "opposite", have neither letter.
const OF_LETTERS = ["mask", "crystal.mask", "letters", "letter", "partner", "between"];

function exchanged(value, key) {
  if (Array.isArray(value)) return value.map((each) => exchanged(each, key));
  if (isObject(value))
    return Object.fromEntries(
      Object.entries(value).map(([name, each]) => [name, name === "parameters" ? each : exchanged(each, name)]),
    );
  return typeof value === "string" && OF_LETTERS.includes(key) ? value.replace(/[DN]/gi, (old) => OTHER[old]) : value;
}

/** Exchanges D and N in the spec, and in what its other kinds have set aside. Returns whether the spec changed. */
export function exchangeWalls({ spec, aside }) {
  const before = JSON.stringify(spec);
  for (const each of [spec, aside]) Object.assign(each, exchanged(each));
  return JSON.stringify(spec) !== before;
}
