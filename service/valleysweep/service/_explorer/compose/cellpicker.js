// The spec's cell to scale, among its neighbours. Its inclusions are switched by a click.

import { colourOf } from "../cells.js";
import { fill, h, key, number } from "../dom.js";
import { corners, fold, length, origin, outline, plus, range, reduced } from "../geometry.js";
import { sized } from "../units.js";
import { letterName } from "./media.js";
import { choicesOf, patternOf } from "./shapes.js";

const NAMES = { D: "Dirichlet", N: "Neumann", V: "vacant", "?": "either" };

// The farthest corner of the cell is at 100.
const [LABEL_SIZE, MARGIN] = [13, 10];

const nameOf = (letter) => NAMES[letter] ?? `material ${letter}`;

function disc([x, y], r, letter) {
  const style = { fill: letter === "?" ? "white" : colourOf(letter), stroke: "black" };
  return [
    h("circle", { cx: x, cy: -y, r, ...style, "stroke-dasharray": letter === "V" && 3 }),
    letter === "?" && h("path", { d: `M${x},${-y - r}a${r},${r} 0 0 0 0,${2 * r}z` }),
  ];
}

/** Each inclusion is a button, which calls `onswitch` with its place. */
function cellPicture({ lattice, positions, radii }, pattern, onswitch) {
  const size = Math.max(...outline(lattice).map(length));
  const unit = (point) => point.map((part) => (100 * part) / size);
  const [centres, sizes] = [positions.map((position) => unit(fold(lattice, position))), unit(radii)];
  const apart = Math.min(40, ...centres.flatMap((p, k) => centres.slice(0, k).map((q) => length(plus(p, q, -1)))));
  const isInside = (place) => sizes[place] > LABEL_SIZE && pattern[place] !== "?";
  const labels = centres.map(([x, y], place) =>
    isInside(place) ? [x, y] : plus([x, y], [x, y + 1e-3], (sizes[place] + LABEL_SIZE) / length([x, y + 1e-3])),
  );
  const edge = outline(lattice).map(unit);
  const [wide, tall] = [0, 1].map((axis) => {
    const reaches = centres.map((centre, place) => Math.abs(centre[axis]) + sizes[place]);
    return Math.max(...[...edge, ...labels].map((point) => Math.abs(point[axis])), ...reaches) + MARGIN;
  });
  const steps = range(-2, 2).flatMap((i) => range(-2, 2).map((j) => unit(origin(reduced(lattice), i, j))));
  const neighbours = steps
    .filter(length)
    .flatMap((step) => centres.flatMap((centre, place) => disc(plus(centre, step), sizes[place], pattern[place])));
  const inclusions = centres.map(([x, y], place) => {
    const [letter, r] = [pattern[place], sizes[place]];
    const onkeydown = (event) => ["Enter", " "].includes(event.key) && (event.preventDefault(), onswitch(place));
    const label = `Inclusion ${place + 1}: ${nameOf(letter)}`;
    return h(
      "g",
      { role: "button", tabindex: 0, "aria-label": label, onclick: () => onswitch(place), onkeydown },
      h("circle.target", { cx: x, cy: -y, r: Math.max(r + 3, apart / 2), fill: "transparent" }),
      disc([x, y], r, letter),
    );
  });
  return h(
    "svg.cell",
    { viewBox: `${-wide} ${-tall} ${2 * wide} ${2 * tall}`, role: "group", "aria-label": "The cell, to scale" },
    h("polygon", { points: corners(edge), fill: "#dbe4ee", stroke: "#8d97a3" }),
    h("g", { opacity: 0.15 }, neighbours),
    inclusions,
    labels.map(([x, y], place) => {
      const onBlack = isInside(place) && pattern[place] === "D";
      return h("text", { x, y: -y, "font-size": LABEL_SIZE, fill: onBlack ? "white" : "#1c2430" }, place + 1);
    }),
  );
}

function keys(spec, pattern) {
  const letters = new Set(pattern.includes("?") ? [...choicesOf(spec.crystal), ...pattern] : pattern);
  const colour = (letter) => (letter === "?" ? "linear-gradient(90deg, black 50%, white 50%)" : colourOf(letter));
  return [...letters].map((letter) =>
    key(colour(letter), `${letter}: ${letterName(spec, letter) ?? nameOf(letter)}`, true),
  );
}

function caption({ spec, typical }) {
  const { lattice, radii } = typical.cell;
  const distinct = [...new Set(radii.map((radius) => number(radius, 3)))];
  const sizes = `${distinct.length > 1 ? "radii" : "radius"} ${distinct.slice(0, 4).join(", ")}${distinct.length > 4 ? " …" : ""}`;
  const which = Object.keys(typical.values).length ? "One design within the ranges" : "To scale";
  return `${which}: a = ${sized(spec, length(reduced(lattice)[0]))}, ${sizes}.`;
}

/** The element, and how to bring it up to date. While the spec is wrong, its last valid cell stays, and says so. */
export function cellView(form) {
  const [area, legend, words] = [h(".frame"), h(".row"), h("p.hint")];
  let [drawn, last] = [];
  const onswitch = (place) => {
    const [{ crystal }, pattern] = [form.draft.spec, patternOf(form.draft)];
    const choices = choicesOf(crystal);
    const cycle = choices.length > 1 ? [..."?", ...choices] : [...new Set(choices + "DN")];
    const next = cycle[(cycle.indexOf(pattern[place]) + 1) % cycle.length];
    form.change(() => void (crystal.mask = pattern.with(place, next).join("")), "crystal.mask");
  };
  function draw(isWrong) {
    const { spec, typical } = form.draft;
    const pattern = patternOf(form.draft);
    if (typical) last = { cell: typical.cell, family: spec.crystal.family, caption: caption(form.draft) };
    const cell = last?.family === spec.crystal.family && last.cell.radii.length === pattern.length && last.cell;
    area.classList.toggle("stale", Boolean(isWrong));
    const stale = cell
      ? "This is the last valid cell. It is drawn again once the spec is corrected."
      : "The cell is drawn once the spec is corrected.";
    words.textContent = isWrong ? stale : cell ? `${last.caption} Click an inclusion to switch it.` : "";
    fill(legend, keys(spec, pattern));
    if (drawn === (drawn = JSON.stringify([cell, pattern]))) return;
    const focused = [...area.querySelectorAll("[role=button]")].indexOf(document.activeElement);
    fill(area, cell && cellPicture(cell, pattern, onswitch));
    area.querySelectorAll("[role=button]")[focused]?.focus();
  }
  return { element: h(".stack.tight", area, legend, words), draw };
}
