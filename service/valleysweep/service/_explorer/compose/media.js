// The wave, and the materials that are offered for it.

import { WALL_NAMES } from "../cells.js";
import { CENTRE } from "../measures.js";
import { isLight, sized } from "../units.js";
import { targetOf } from "./frequency.js";
import { KINDS, resetFrequencies } from "./kinds.js";
import { canScale, latticeSize, lengthPaths, scale, suitedSize } from "./sizes.js";
import { changeFamily, inMode } from "./shapes.js";
import { LIMITS, forget, modeOf, put, valueAt } from "./values.js";
import { exchangeWalls } from "./walls.js";

export const WAVES = [
  ["", "Any scalar wave"],
  ["sound", "Sound"],
  ["te", "Light, TE (H along z)"],
  ["tm", "Light, TM (E along z)"],
];

const FLUIDS = { Air: { density: 1.2, sound_speed: 343 }, Water: { density: 998, sound_speed: 1481 } };
const STEEL = { "Steel, without shear": { density: 7850, sound_speed: 5900 } };
// Near 1550 nm.
const DIELECTRICS = {
  Air: { permittivity: 1 },
  Silica: { permittivity: 2.09 },
  "Silicon nitride": { permittivity: 4 },
  "Gallium arsenide": { permittivity: 11.4 },
  Silicon: { permittivity: 12 },
};
const WALLS = {
  sound: { N: "Rigid rods", D: "Pressure-release holes" },
  te: { N: "Perfect conductor" },
  tm: { D: "Perfect conductor" },
};
export const HERTZ_OF_1550_NM = 193414489e6;
const STARTS = {
  sound: { keys: { length_unit: "mm", host: FLUIDS.Air }, inclusions: "N", near: 8000 },
  light: { keys: { length_unit: "nm", host: DIELECTRICS.Silicon }, inclusions: "Air", near: HERTZ_OF_1550_NM },
};

export const hostsOf = (spec) => (isLight(spec) ? DIELECTRICS : FLUIDS);
const fillingsOf = (spec) => (isLight(spec) ? DIELECTRICS : { ...FLUIDS, ...STEEL });
const sorted = (material) => JSON.stringify(Object.entries(material).sort());
const nameAmong = (presets, material) =>
  Object.keys(presets).find((name) => sorted(presets[name]) === sorted(material));

export const hostName = (spec) => (spec.host ? (nameAmong(hostsOf(spec), spec.host) ?? "other") : "Air");

/** What a letter stands for in this spec, if it has a plain name. */
export function letterName(spec, letter) {
  const material = spec.crystal.materials?.[letter];
  return (
    material ? nameAmong(fillingsOf(spec), material) : (WALLS[spec.wave]?.[letter] ?? WALL_NAMES[spec.wave]?.[letter])
  )?.toLowerCase();
}

export const inclusionOptions = (spec) => [
  ...Object.entries(WALLS[spec.wave]),
  ...Object.keys(fillingsOf(spec)).map((name) => [name, name === "Air" && isLight(spec) ? "Air holes" : name]),
  ["other", "Another material"],
  ["mixed", "As given by the mask"],
];

export function inclusionName(spec) {
  const { materials = {}, mask } = spec.crystal;
  const choices = spec.crystal.letters ?? (Object.keys(materials).join("") || "DN");
  const letters = new Set(
    [mask ?? "all"]
      .flat()
      .join("")
      .toUpperCase()
      .replace(/ALL|\?/g, choices),
  );
  const [letter] = letters;
  if (letters.size === 1 && materials[letter]) return nameAmong(fillingsOf(spec), materials[letter]) ?? "other";
  return letters.size === 1 && WALLS[spec.wave][letter] ? letter : "mixed";
}

/** Makes every inclusion of one material, or a wall of one letter. */
export function setInclusions({ spec, aside }, name) {
  if (name === "mixed") return;
  const { crystal } = spec;
  const material =
    name === "other" ? (crystal.materials?.A ?? Object.values(fillingsOf(spec)).at(-1)) : fillingsOf(spec)[name];
  put(crystal, "materials", material && { A: { ...material } });
  crystal.mask = material ? "A" : name;
  delete crystal.letters;
  forget(aside, /^crystal\.(mask|materials)/);
}

export function setHost({ spec, aside }, name) {
  spec.host = { ...(hostsOf(spec)[name] ?? spec.host ?? hostsOf(spec).Air) };
  forget(aside, /^host/);
}

/** The crystal stays the same object. Returns what the user should know. */
function changePolarisation(draft, wave) {
  const { spec } = draft;
  const isOther = wave !== spec.wave;
  spec.wave = wave;
  const [conductor] = Object.keys(WALLS[wave]);
  const said = `A perfect conductor is ${conductor} for ${wave.toUpperCase()} light, so the letters D and N were exchanged.`;
  return isOther && exchangeWalls(draft) && said;
}

/** The cell keeps its shape, and takes a size and materials that suit the wave. Returns what the user should know. */
export function changeWave(draft, wave) {
  const { spec } = draft;
  if (isLight(spec) && isLight({ wave })) return changePolarisation(draft, wave);
  const [start, size, scalable] = [STARTS[isLight({ wave }) ? "light" : wave], latticeSize(spec), canScale(spec)];
  const hasOwnRadius = draft.own.includes("crystal.radius");
  const hadLimits = LIMITS.some((path) => valueAt(spec, path) != null);
  for (const path of ["wave_speed", "length_unit", "host", ...Object.values(CENTRE), ...LIMITS])
    put(spec, path, undefined);
  put(spec, "wave", wave || undefined);
  Object.assign(spec, structuredClone(start?.keys));
  if (start || spec.crystal.materials) setInclusions(draft, start?.inclusions ?? "N");
  forget(draft.aside, /^host|^crystal\.min_/);
  draft.near = start?.near;
  if (spec.kind === "optimise") put(spec, "centre_hz", start?.near);
  if (scalable) scale(draft, lengthPaths(spec), (suitedSize(draft) || 1) / size);
  Object.assign(draft, { own: [], sizedFor: suitedSize(draft), anchor: null, earlier: {} });
  // Equal inclusions of one material would leave a honeycomb with no gap.
  const isPlain = spec.crystal.family === "honeycomb" && !spec.crystal.radii && !hasOwnRadius;
  if (start && scalable && isPlain) changeFamily(draft, "honeycomb");
  if (spec.centre_hz && scalable && modeOf(spec.crystal.lattice_constant) === "fixed" && !spec.crystal.lattice)
    spec.crystal.lattice_constant = inMode(draft, "crystal.lattice_constant", "free");
  resetFrequencies(draft, KINDS[spec.kind].defaults(spec, targetOf(draft)));
  const lengths = scalable ? "The cell was scaled to suit this wave" : "The lengths were not scaled, so check them";
  const limits = hadLimits ? " The limits of manufacture were cleared." : "";
  return `${lengths}: the lattice constant is about ${sized(spec, latticeSize(spec), 3)}.${limits}`;
}
