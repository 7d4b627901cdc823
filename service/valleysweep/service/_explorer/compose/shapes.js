// A family's cell at the user's size: its masks, its first radii, and ranges that suit each value.

import { fold, length, plus } from "../geometry.js";
import { FREQUENCIES } from "../measures.js";
import { sized } from "../units.js";
import { latticeSize, lengthPaths } from "./sizes.js";
import {
  LIMITS,
  endsOf,
  forget,
  mapped,
  middleOf,
  modeOf,
  put,
  radiusPaths,
  rounded,
  spanning,
  valueAt,
} from "./values.js";

// In lattice constants. Inclusions of one material open a honeycomb's valley gap only if their radii differ.
const VALLEY_RADII = [0.25, 0.13];
const KEPT = ["materials", "letters", "min_clearance", "min_radius"];

export const familyOf = ({ spec, families }) => families.find(({ family }) => family === spec.crystal.family);

export function inclusionCount(draft) {
  const { positions, fractional_positions: fractions } = draft.spec.crystal;
  return (positions ?? fractions ?? familyOf(draft).positions).length;
}

/** The letters for which ? stands. */
export const choicesOf = ({ letters, materials }) =>
  [letters ?? []].flat().join("").toUpperCase() || Object.keys(materials ?? {}).join("") || "DN";

/** A letter for each inclusion: ? where the masks leave it open, or disagree. */
export function patternOf(draft) {
  const [{ crystal }, count] = [draft.spec, inclusionCount(draft)];
  const choices = choicesOf(crystal);
  const masks = [crystal.mask ?? "all"]
    .flat()
    .map((mask) => mask.toUpperCase().replace(/^ALL$/, "?"))
    .map((mask) => (mask.length === 1 ? mask.repeat(count) : mask));
  return Array.from({ length: count }, (_, place) => {
    const letter = masks.every((mask) => mask[place] === masks[0][place]) ? (masks[0]?.[place] ?? "?") : "?";
    return letter === "?" && choices.length === 1 ? choices : letter;
  });
}

/** One of the pattern's masks, in which the open letters alternate. */
export function oneMask(draft) {
  const choices = choicesOf(draft.spec.crystal);
  return patternOf(draft)
    .map((letter, place) => (letter === "?" ? choices[place % choices.length] : letter))
    .join("");
}

/** What the service takes for a value that is not given. */
export function usualValue(draft, path) {
  const [{ radii = [0.1], parameters }, key] = [familyOf(draft), path.split(".")[1]];
  const size = latticeSize(draft.spec, draft.typical);
  const lengths = { radius: radii[0], ring_radius: parameters.ring_radius };
  return key === "lattice_constant" ? 1 : lengths[key] ? rounded(lengths[key] * size) : parameters[key];
}

/** From one centre to the nearest other, in lattice constants. */
function spacing(draft) {
  const { lattice, positions = [] } = familyOf(draft);
  const apart = positions.flatMap((p, k) => positions.slice(0, k).map((q) => length(fold(lattice, plus(p, q, -1)))));
  return Math.min(lattice ? 0.8 : 0.5, ...apart);
}

/** The value in another mode: over the same range if it has one, and else over one that suits it. */
export function inMode(draft, path, mode) {
  const value = valueAt(draft.spec, path);
  const middle = middleOf(value) ?? draft.typical?.values[path] ?? usualValue(draft, path);
  if (mode === "fixed") return middle;
  const [low, high] = endsOf(value) ?? [];
  const isRadius = radiusPaths(draft.spec.crystal).includes(path);
  // A sweep that was only suggested is too narrow to search in.
  const widens = mode === "free" && lengthPaths(draft.spec).includes(path) && !draft.own.includes(path);
  if (low < high && !widens) return spanning(mode, [low, high]);
  if (Object.values(FREQUENCIES).includes(path) && !middle) return spanning(mode, [null, null]);
  const room = spacing(draft) * latticeSize(draft.spec, draft.typical);
  let ends = middle
    ? (mode === "free" ? [0.65, 1.5] : [0.9, 1.1]).map((share) => share * middle)
    : [0, LIMITS.includes(path) ? rounded(room / 10, 1) : 1];
  if (path === "crystal.rotation_degrees") ends = [middle, middle + 30];
  if (isRadius) {
    const reach = Math.min(0.075 * room, middle / 2);
    ends = mode === "free" ? [0.075 * room, 0.6 * room] : [middle - reach, middle + reach];
  }
  return spanning(
    mode,
    ends.map((end) => rounded(end)).sort((a, b) => a - b),
  );
}

/** One radius for each inclusion, or the first for all. */
export function splitRadii(draft, each) {
  const { crystal } = draft.spec;
  const before = radiusPaths(crystal);
  const first = valueAt(draft.spec, before[0]) ?? usualValue(draft, "crystal.radius");
  const count = inclusionCount(draft);
  // Six radii that are each swept would multiply the job by thousands.
  const others = count > 2 ? inMode(draft, before[0], "fixed") : first;
  const { radii: usual } = familyOf(draft);
  if (each && usual && crystal.radius == null)
    crystal.radii = usual.map((radius) => rounded(radius * latticeSize(draft.spec, draft.typical)));
  else if (each) crystal.radii = Array.from({ length: count }, (_, place) => structuredClone(place ? others : first));
  else crystal.radius = first;
  delete crystal[each ? "radius" : "radii"];
  if (draft.own.includes(before[0])) draft.own.push(...radiusPaths(crystal));
  for (const { values } of Object.values(draft.aside)) {
    if (before[0] in values) values[radiusPaths(crystal)[0]] = values[before[0]];
    for (const path of before) delete values[path];
  }
  if (!each) return "Every inclusion now has the radius of the first.";
  return others !== first && modeOf(first) !== "fixed" && "Radius 1 keeps the range, and the others are fixed.";
}

/** A radius or its range, raised until it meets the limit on the least radius. */
function withinLimit({ crystal }, radius) {
  const [least, [low, high] = []] = [endsOf(crystal.min_radius)?.[0], endsOf(radius)];
  if (!(low < least)) return radius;
  return low === high ? least : spanning(modeOf(radius), [least, high > least ? high : rounded(least + high - low)]);
}

/** The guided range is sought only while the family has a partner. Returns a sentence for the user. */
function suitGuide(draft, hasPartner) {
  const { spec, givenUp } = draft;
  if (hasPartner) {
    draft.givenUp = null;
    if (givenUp?.kind !== spec.kind) return "";
    for (const [key, value] of Object.entries(givenUp)) put(spec, key, value);
    return " This family has a partner, so the job seeks the guided range again.";
  }
  if (!(spec.guiding || spec.maximise === "guided") || (spec.partner ?? "opposite") !== "opposite") return "";
  const instead = spec.guiding ? { guiding: undefined, bands: 4 } : { maximise: "relative", gap: undefined };
  draft.givenUp = Object.fromEntries(["kind", ...Object.keys(instead)].map((key) => [key, spec[key]]));
  for (const [key, value] of Object.entries({ ...instead, partner: undefined })) put(spec, key, value);
  const now = spec.maximise ? "makes the gap widest" : "finds the gaps";
  return ` With these inclusions it has no partner to form a guide with, so the job now ${now} instead.`;
}

/** The size, the materials and the limits stay. Returns what the user should know. */
export function changeFamily(draft, family) {
  const { spec } = draft;
  const [old, size, letters] = [spec.crystal, latticeSize(spec, draft.typical), new Set(patternOf(draft))];
  const mode = modeOf(valueAt(spec, radiusPaths(old)[0])) ?? "fixed";
  const usual = family === "custom" ? familyOf(draft) : draft.families.find((each) => each.family === family);
  const alike = letters.size === 1 && !letters.has("?");
  const crystal = (spec.crystal = { family, mask: alike ? [...letters][0] : "all" });
  const exact = (numbers) => mapped(numbers, (each) => (Math.abs(each) < 1e-12 ? 0 : rounded(each * size, 12)));
  if (family === "custom") Object.assign(crystal, { lattice: exact(usual.lattice), positions: exact(usual.positions) });
  else if (old.lattice_constant ?? size !== 1) crystal.lattice_constant = old.lattice_constant ?? rounded(size, 9);
  const radii = (family === "honeycomb" && alike ? VALLEY_RADII : usual.radii).map((each) => rounded(each * size));
  Object.assign(crystal, new Set(radii).size > 1 ? { radii } : { radius: radii[0] });
  for (const key of KEPT) if (key in old) crystal[key] = old[key];
  const words = JSON.stringify([Object.values(crystal), spec.host, spec.partner, spec.disorder]).split(/[^\p{L}\d_]+/u);
  if (Object.keys(old.parameters ?? {}).some((name) => words.includes(name))) crystal.parameters = old.parameters;
  if (spec.kind !== "gaps" && !alike) crystal.mask = oneMask(draft);
  const ownsSize = draft.own.some((path) => path.startsWith("crystal.lattice"));
  const own = ownsSize ? ["crystal.lattice_constant", "crystal.lattice.0.0"] : [];
  Object.assign(draft, { own, earlier: {}, typical: null });
  forget(draft.aside, family === "custom" ? /^crystal\.(?!materials|min_)/ : /^crystal\.(?!materials|min_|lattice_c)/);
  const ranged = (path) => inMode(draft, path, spec.kind === "optimise" ? "free" : mode === "fixed" ? mode : "swept");
  if (crystal.radius) crystal.radius = ranged("crystal.radius");
  else crystal.radii = radii.map((each, place) => (place < 2 ? ranged(`crystal.radii.${place}`) : each));
  for (const path of radiusPaths(crystal)) put(spec, path, withinLimit(spec, valueAt(spec, path)));
  if (old.samples && modeOf(crystal.lattice_constant) === "free") crystal.samples = old.samples;
  const stays = modeOf(crystal.lattice_constant) === "fixed" ? `at ${sized(spec, size)}` : "as it was";
  // With inclusions all alike, the other families' first cells are their own opposites.
  const guide = suitGuide(draft, !alike || family === "honeycomb" || usual.family === "square");
  return `The lattice constant stays ${stays}. The radii are reset to suit this family.${guide}`;
}
