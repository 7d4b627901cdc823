// The card of the cell: its family, its mask, and each of its lengths.

import { h, number } from "../dom.js";
import { lengthSymbol } from "../units.js";
import { choice, entry, fold, input, tick, valueRow, withUnit } from "./controls.js";
import { changeFamily, familyOf, inclusionCount, patternOf, splitRadii, usualValue } from "./shapes.js";
import { endsOf, labelOf, modeOf, radiusPaths, valueAt } from "./values.js";

const MASKS = {
  read: (text) => (/[\s,]/.test(text.trim()) ? text.split(/[\s,]+/).filter(Boolean) : text.trim() || undefined),
};

function diameters(spec, path) {
  const ends = endsOf(valueAt(spec, path));
  const factor = spec.crystal.radius_scale ?? 1;
  const across = ends && [...new Set(ends)].map((radius) => number(2 * radius, 4)).join(" to ");
  if (!across) return "From the centre to the surface: half the diameter.";
  return (
    `Diameter ${across} ${lengthSymbol(spec)}`.trim() + (factor === 1 ? "" : ", before the factor on every radius")
  );
}

function radii(form) {
  const { draft } = form;
  const { spec } = draft;
  const usual = spec.crystal.family === "square" ? "the family's own" : usualValue(draft, "crystal.radius");
  const row = (path) =>
    valueRow(form, path, {
      unit: lengthSymbol(spec),
      placeholder: !spec.crystal.radii && usual,
      hint: () => diameters(spec, path),
    });
  const split = (each) => splitRadii(draft, each);
  return h(
    ".stack.tight",
    { "data-field": "crystal.radii" },
    radiusPaths(spec.crystal).map(row),
    inclusionCount(draft) > 1 && tick(form, "A radius for each inclusion", "each", Boolean(spec.crystal.radii), split),
  );
}

/** The lattice vectors and the positions of a custom cell. */
function tables(form) {
  const { draft } = form;
  const { spec } = draft;
  const { crystal } = spec;
  const centres = crystal.positions ? "positions" : "fractional_positions";
  const pair = (table, place) => {
    const paths = [0, 1].map((axis) => `crystal.${table}.${place}.${axis}`);
    const unit = table === "fractional_positions" ? "in lattice vectors" : lengthSymbol(spec);
    if (paths.some((path) => modeOf(valueAt(spec, path)) !== "fixed"))
      return paths.map((path) => valueRow(form, path, { unit }));
    const inputs = paths.map((path) => input(form, path, { "aria-label": labelOf(path) }));
    return h(".value", h("span", withUnit(labelOf(paths[0]).slice(0, -2), unit)), h(".parts", inputs));
  };
  const resize = (label, change) => {
    const work = () => {
      const pattern = patternOf(draft);
      change(crystal[centres], [0, 0]);
      for (const list of [pattern, crystal.radii ?? []]) change(list, structuredClone(list.at(-1)));
      crystal.mask = pattern.join("");
      Object.assign(draft, { aside: {}, earlier: {} });
    };
    return h(
      "button.small",
      { type: "button", name: label, onclick: () => form.change(work, "crystal.family") },
      label,
    );
  };
  const table = (name) =>
    h(
      ".stack.tight",
      { "data-field": `crystal.${name}` },
      crystal[name].map((_, place) => pair(name, place)),
    );
  return fold(
    form,
    "Lattice vectors and positions",
    true,
    table("lattice"),
    table(centres),
    h(
      ".row",
      resize("Add an inclusion", (list, last) => list.push(last)),
      inclusionCount(draft) > 1 && resize("Remove the last", (list) => list.pop()),
    ),
  );
}

export function cellCard(form, picture) {
  const { draft } = form;
  const { spec, families } = draft;
  const { crystal } = spec;
  const row = (path, unit) => valueRow(form, path, { unit, placeholder: usualValue(draft, path) });
  const further = Object.keys(familyOf(draft).parameters).map((key) => `crystal.${key}`);
  const isSet = (path) => ![undefined, usualValue(draft, path)].includes(valueAt(spec, path));
  const names = families.map(({ family }) => [family, family.replace("_", " ")]);
  const mask = { scale: MASKS, class: "mono", value: [crystal.mask ?? ""].flat().join(" ") };
  return [
    h(
      ".row.fields",
      choice(form, "Family", "crystal.family", names, crystal.family, (family) => changeFamily(draft, family)),
      entry(form, "Mask or pattern", "crystal.mask", mask),
    ),
    picture,
    crystal.family === "custom" ? tables(form) : row("crystal.lattice_constant", lengthSymbol(spec)),
    crystal.parameters &&
      h(
        ".stack.tight",
        { "data-field": "crystal.parameters" },
        Object.keys(crystal.parameters).map((name) => valueRow(form, `crystal.parameters.${name}`)),
      ),
    radii(form),
    fold(
      form,
      "Further geometry",
      further.some(isSet),
      further.map((path) => row(path, path === "crystal.ring_radius" && lengthSymbol(spec))),
    ),
  ];
}
