// Scales a cell's lengths: to another unit, or to the target frequency.

import { number } from "../dom.js";
import { length, reduced } from "../geometry.js";
import { keysIn } from "../measures.js";
import { METRES, isLight, lengthSymbol, sized } from "../units.js";
import { frequencyScale, hostSpeed, indexOf, shownTarget, targetOf } from "./frequency.js";
import { LIMITS, entryPaths, isObject, mapped, middleOf, put, radiusPaths, rounded, valueAt } from "./values.js";

// The lattice constant, in wavelengths of the host, at which a honeycomb's first gap lies.
const WAVELENGTHS = { rigid: 0.54, holes: 0.79, dielectricRods: 0.4 };
// Keys with no control whose numbers may be lengths, or per length.
const UNSCALABLE = ["sources", "probes", "gates", "layouts", "disorder", "between", "cutoff", "field.extent"];
const [EXACT, FITTED] = [12, 6];

const latticePaths = (spec) =>
  spec.crystal.family === "custom" ? entryPaths(spec, "lattice") : ["crystal.lattice_constant"];

export const lengthPaths = (spec) => [
  ...latticePaths(spec),
  ...entryPaths(spec, "positions"),
  "crystal.ring_radius",
  ...radiusPaths(spec.crystal),
];

/** The lattice constant, at the middle of its range. */
export function latticeSize({ crystal }, typical) {
  const lattice = crystal.lattice?.map((vector) => vector.map(middleOf));
  const size = lattice ? length(reduced(lattice)[0]) : middleOf(crystal.lattice_constant ?? 1);
  return size || (typical ? length(reduced(typical.cell.lattice)[0]) : 1);
}

/** Whether all of a spec's lengths are known to be lengths. A formula's parameters are not. */
export function canScale(spec) {
  const terms = [...lengthPaths(spec), ...LIMITS].flatMap((path) => Object.values([valueAt(spec, path)].flat()));
  const formulas = terms.flatMap((term) => (isObject(term) ? Object.values(term) : term));
  const points = [spec.path, spec.wavevectors, spec.valley].flat(2);
  return (
    !formulas.some((term) => typeof term === "string" && !/^[\d.]+ \* lattice_constant$/.test(term)) &&
    !UNSCALABLE.some((path) => valueAt(spec, path)) &&
    !isObject(spec.partner) &&
    !points.some(Number.isFinite) &&
    !Object.values(spec.crystal.materials ?? {}).some((material) => "robin" in material)
  );
}

/** Scales these values, in the spec and where they are set aside. A custom cell is not rounded, to keep its symmetry. */
export function scale({ spec, aside }, paths, factor, digits = 3) {
  if (spec.crystal.family === "custom") digits = EXACT;
  else if (paths.includes("crystal.lattice_constant")) spec.crystal.lattice_constant ??= 1;
  const times = (value) => mapped(value, (each) => rounded(each * factor, digits));
  for (const path of paths) {
    if (valueAt(spec, path) != null) put(spec, path, times(valueAt(spec, path)));
    for (const { values } of Object.values(aside)) if (path in values) values[path] = times(values[path]);
  }
}

/** A first guess at the lattice constant that suits the target, or NaN. */
export function suitedSize(draft) {
  const { spec } = draft;
  const [material] = Object.values(spec.crystal.materials ?? {});
  const dielectric = isLight(spec) && material && (indexOf(material) > indexOf(spec.host) ? "dielectricRods" : "holes");
  const target = targetOf(draft);
  return Number.isFinite(target) && target > 0 ? (WAVELENGTHS[dielectric || "rigid"] * hostSpeed(spec)) / target : NaN;
}

/** The lengths that follow the target: those that were not typed, unless the lattice was. */
export function followers({ spec, own }) {
  const follow = canScale(spec) && !latticePaths(spec).some((path) => own.includes(path));
  const given = (path) => valueAt(spec, path) != null || path === "crystal.lattice_constant";
  return follow ? lengthPaths(spec).filter((path) => given(path) && !own.includes(path)) : [];
}

/** After each edit. While a frequency is being typed, every step starts from the same lengths, so no rounding adds up. */
export function followTarget(draft) {
  const [size, paths] = [suitedSize(draft), followers(draft)];
  if (!size || Math.abs(size / draft.sizedFor - 1) < 1e-6) return void (draft.anchor = null);
  draft.anchor ??= structuredClone({ ...draft, sizedFor: draft.sizedFor || latticeSize(draft.spec) });
  const scaled = structuredClone(draft.anchor);
  scale(scaled, paths, size / scaled.sizedFor);
  for (const path of paths) put(draft.spec, path, valueAt(scaled.spec, path));
  Object.assign(draft, { aside: scaled.aside, sizedFor: size, earlier: {} });
}

/** Notes a length that was typed. Nothing says what frequency a typed lattice suits; other lengths go with the lattice. */
export function takeAsOwn(draft, path) {
  const { spec, own } = draft;
  const [lattice, target] = [latticePaths(spec), shownTarget(draft)];
  if (lattice.includes(path)) draft.suits = undefined;
  else if (!lattice.some((each) => own.includes(each)))
    draft.suits = own.every((each) => each === path) || draft.suits === target ? target : undefined;
  if (!own.includes(path)) own.push(path);
}

/** Scales the lengths that do not follow the target: exactly, if what they suit is known. Returns what the user should know. */
export function fitToTarget(draft) {
  const { spec, suits } = draft;
  const [target, following] = [targetOf(draft), followers(draft)];
  Object.assign(draft, { anchor: null, earlier: {} });
  if (!suits) {
    Object.assign(draft, { own: [], sizedFor: NaN });
    return "This fit is a rough guess, since the frequency that the sizes were meant for is not known. Run the job to see where the gap lies.";
  }
  const left = lengthPaths(spec).filter((path) => !following.includes(path));
  const factor = rounded(suits / target, 8);
  draft.suits = target;
  if (factor === 1) return "The sizes were meant for this target, so they stay as they are.";
  scale(draft, left, factor, FITTED);
  const { show, unit } = frequencyScale(spec, "hz");
  const [from, to] = [suits, target].map((hertz) => `${show(hertz)} ${unit.split(",")[0]}`);
  const limits = LIMITS.some((path) => valueAt(spec, path) != null) ? " The limits of manufacture stay." : "";
  return `Your sizes were meant for ${from}, and are now ${number(factor, 4)} times as large, for ${to}.${limits}`;
}

/** Keeps the crystal as large as it is, where that can be done. Returns what the user should know. */
export function changeUnit(draft, unit) {
  const { spec } = draft;
  const before = spec.length_unit ?? (spec.wave === "sound" ? "m" : undefined);
  const converts = before && unit && canScale(spec);
  if (converts) {
    const factor = METRES[before] / METRES[unit];
    scale(draft, [...lengthPaths(spec), ...LIMITS], factor, EXACT);
    for (const keys of [spec, ...Object.values(draft.aside).flatMap((each) => each.keys ?? [])]) {
      if (keys.array?.radius) keys.array.radius = mapped(keys.array.radius, (each) => rounded(each * factor, EXACT));
      for (const [measure, times] of Object.entries({ omega: 1 / factor, wavelength: factor }))
        for (const key of keysIn(measure).filter((each) => each in keys))
          keys[key] = mapped(keys[key], (each) => rounded(each * times, EXACT));
    }
  }
  put(spec, "length_unit", unit || undefined);
  Object.assign(draft, { sizedFor: suitedSize(draft), anchor: null, earlier: {} });
  const size = `the lattice constant is ${sized(spec, latticeSize(spec))}`;
  if (converts) return `Every length was converted: ${size}.`;
  return `The numbers were not converted, and ${unit ? `are now read in ${lengthSymbol(spec)}` : "now have no unit"}: ${size}.`;
}
