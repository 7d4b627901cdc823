// Small pictures of designs, for maps and tables.

import { colourOf, inclusionAt } from "../cells.js";
import { h } from "../dom.js";
import { corners } from "../geometry.js";

// As a fraction of half the picture. A smaller inclusion would not show its letter.
const LEAST_RADIUS = 0.12;
// As a fraction of the radius at which they would nearly touch. Enlarged inclusions must not look crowded.
const MOST_SHARE = 0.75;

/** What all of a sketch's radii are multiplied by, so that the largest can be seen. */
export const enlargement = (sketch) =>
  sketch ? Math.max(1, Math.min(LEAST_RADIUS, MOST_SHARE * sketch.radius) / Math.max(...sketch.radii)) : 1;

/** `sketch` is a design's own, as the map's routes give it. An invalid design has none. */
export function iconOf(sketch, mask) {
  if (!sketch) return h("span");
  const radii = sketch.radii.map((radius) => radius * enlargement(sketch));
  const reach = 0.03 + Math.max(1, ...sketch.centres.flatMap((at, k) => at.map((part) => Math.abs(part) + radii[k])));
  const inclusions = sketch.centres.map((centre, place) =>
    inclusionAt(centre, radii[place], sketch.outlines?.[place], enlargement(sketch), {
      fill: colourOf(mask[place]),
      stroke: "black",
      "stroke-width": 0.03,
      "stroke-dasharray": mask[place] === "V" ? 0.06 : "none",
    }),
  );
  return h(
    "svg.icon",
    { viewBox: [-reach, -reach, 2 * reach, 2 * reach].join(" "), "aria-hidden": "true" },
    h("polygon", { points: corners(sketch.outline), fill: "#d7e0ea" }),
    inclusions,
  );
}
