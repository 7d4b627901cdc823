// The results that can colour a map, each in the user's units.

import { number, percent } from "../dom.js";
import { lengthSymbol, measureOf } from "../units.js";

/** Each one's title, and what sort of number it is. */
export const QUANTITIES = {
  width: ["Gap width", "frequency"],
  relative: ["Relative width", "share"],
  guided: ["Guided range", "share"],
  valley_chern: ["Valley Chern number", "plain"],
  proved: ["Fraction proved", "share"],
  clearance: ["Cell's clearance", "length"],
  centre: ["Mid-gap", "frequency"],
  lower: ["Gap’s low-frequency edge", "frequency"],
  upper: ["Gap’s high-frequency edge", "frequency"],
  guided_lower: ["Guided low-frequency end", "frequency"],
  guided_upper: ["Guided high-frequency end", "frequency"],
  stop_below: ["Cut-off of band 1", "frequency"],
  error_estimate: ["Estimated error", "plain"],
};
const RANKS = ["width", "relative", "guided", "valley_chern"];

/** The key of a spec that a job needs for these. */
export const NEEDS = { guided: "guiding", valley_chern: "valley" };

/** A quantity of the map, or undefined if the job lacks it. `column` is its name at the routes. */
export function quantityOf(name, spec, sweep) {
  if (!Object.hasOwn(QUANTITIES, name ?? "") || !sweep.results.includes(name)) return undefined;
  const [[title, sort], measure] = [QUANTITIES[name], measureOf(spec)];
  const writers = {
    plain: number,
    share: percent,
    length: (value, digits) => `${number(value, digits)} ${lengthSymbol(spec)}`.trim(),
    frequency(value, digits) {
      const { scale, symbol } = measure.unitNear(value || sweep.usual_hz);
      return `${number(value / scale, digits)} ${symbol}`.trim();
    },
  };
  const isBare = sort === "frequency" && !measure.unitNear(1).symbol;
  return {
    name,
    title,
    /** The title as it is written within a sentence. */
    words: title[0].toLowerCase() + title.slice(1),
    heading: isBare ? `${title} in ${measure.title}` : name === "guided" ? `${title} over centre frequency` : title,
    column: sort === "frequency" ? name + measure.suffix : name,
    ranks: RANKS.includes(name),
    write: (value, digits = 3) => (value == null ? "–" : writers[sort](value, digits)),
  };
}
