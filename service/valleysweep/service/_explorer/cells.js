// A crystal drawn to scale.

import { h, key, number } from "./dom.js";
import { corners, length, origin, outline, plus, range, reduced } from "./geometry.js";

// The first colours that the saved figures give to the letters of materials.
const MATERIALS = ["#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#f0e442", "#0072b2", "#8c564b", "#b2df8a"];

export const colourOf = (letter) =>
  ({ D: "black", N: "white", V: "transparent" })[letter] ??
  MATERIALS["ABCEFGHIJKLMOPQRSTUWXYZ".indexOf(letter) % MATERIALS.length];

const SIZES = ["radius", "side", "width", "height", "thickness", "opening", "corner_radius"];

const NAMES = { D: "Dirichlet", N: "Neumann", V: "vacant" };

/** What the two boundary conditions are, for each wave. */
export const WALL_NAMES = {
  sound: { D: "soft", N: "rigid" },
  te: { D: "magnetic wall", N: "perfect conductor" },
  tm: { D: "perfect conductor", N: "magnetic wall" },
};

const constantsOf = (material = {}) =>
  Object.entries(material)
    .filter(([, value]) => typeof value === "number")
    .map(([name, value]) => `${name.replace("_", " ")} ${number(value)}`)
    .join(", ");

/** A key to the letters of a mask. */
export function letterKeys(mask, wave, materials) {
  const nameOf = (letter) => WALL_NAMES[wave]?.[letter] || NAMES[letter] || constantsOf(materials?.[letter]);
  return [...new Set(mask)]
    .sort()
    .map((letter) => key(colourOf(letter), [letter, nameOf(letter)].filter(Boolean).join(": "), true));
}

/** An inclusion as an SVG element: a circle of radius `r`, or else the `points` of its outline, scaled by `factor`. */
export function inclusionAt([x, y], r, points, factor, style) {
  if (!points) return h("circle", { cx: x, cy: -y, r, ...style });
  return h("polygon", { points: corners(points.map((corner) => plus([x, y], corner, factor))), ...style });
}

/** Such as "triangle at 20°, side 30". */
function shapeInWords(shape) {
  const name = shape.type === "circle" ? shape.type : `${shape.type} at ${number(shape.angle_degrees, 4)}°`;
  const sizes = SIZES.filter((size) => shape[size]).map((size) => `${size} ${number(shape[size], 4)}`);
  return [name, ...sizes].join(", ").replaceAll("_", " ");
}

/** Half the side of a picture that holds a cell and a margin of its neighbours. */
export const reachOf = ({ lattice }) => 1.45 * Math.max(...outline(lattice).map(length));

/** A cell among its neighbours, with a scale bar of one lattice constant. Pictures of equal `reach` share their scale. */
export function cellFigure(cell, mask, lengthSymbol = "", reach = reachOf(cell)) {
  const unit = (point) => point.map((part) => (100 * part) / reach);
  const basis = reduced(cell.lattice);
  const around = range(-4, 4).flatMap((i) => range(-4, 4).map((j) => origin(basis, i, j)));
  const inclusions = around.flatMap((step) =>
    cell.positions.map((position, place) => {
      const [[x, y], r] = [unit(plus(plus(position, step), cell.middle, -1)), (100 * cell.radii[place]) / reach];
      const style = { fill: colourOf(mask[place]), stroke: "black", "stroke-dasharray": mask[place] === "V" && 3 };
      const faint = { opacity: length(step) ? 0.3 : 1 };
      const isSeen = Math.max(Math.abs(x), Math.abs(y)) < 100 + r;
      return isSeen && inclusionAt([x, y], r, cell.shapes?.[place].outline, 100 / reach, { ...style, ...faint });
    }),
  );
  const [constant, radii] = [length(basis[0]), [...new Set(cell.radii.map((radius) => number(radius, 4)))]];
  const sized = (text) => `${text} ${lengthSymbol}`.trim();
  const picture = h(
    "svg",
    { viewBox: "-100 -100 200 200", role: "img", "aria-label": `The cell of ${mask}, to scale` },
    h("polygon", { points: corners(outline(cell.lattice).map(unit)), fill: "#dbe4ee", stroke: "#8d97a3" }),
    inclusions,
    h("path", { d: `M-94,90v5h${(100 * constant) / reach}v-5`, fill: "none", stroke: "#1f5fa8", "stroke-width": 2 }),
  );
  const shapes = [...new Set(cell.shapes?.map(shapeInWords))];
  const sizes = cell.shapes
    ? shapes.slice(0, 3).join("; ") + (shapes.length > 3 ? " …" : "")
    : `${radii.length > 1 ? "radii" : "radius"} ${sized(radii.slice(0, 6).join(", ") + (radii.length > 6 ? " …" : ""))}`;
  return h("figure.crystal", picture, h("figcaption.hint", `a = ${sized(number(constant, 5))} (the scale bar); ${sizes}`));
}
