// The kinds of job, their defaults, and what a change of kind does to the sweeps.

import { number } from "../dom.js";
import { CENTRE, FREQUENCIES, givenIn, WINDOW } from "../measures.js";
import { centreHertz } from "../units.js";
import { hasHertz, hostSpeed, omegaOf, targetOf } from "./frequency.js";
import { inMode, oneMask, patternOf } from "./shapes.js";
import { latticeSize } from "./sizes.js";
import { LIMITS, endsOf, freePaths, labelOf, listed, modeOf, numberPaths, put } from "./values.js";
import { radiusPaths, rounded, valueAt, varies } from "./values.js";

export const ROUGH = 0.001;
const USUAL_TOLERANCE = 1e-5;
const COMMON = ["kind", "name", "crystal", "model", "order", "wave_speed", "length_unit", "wave", "host"];
const VALLEY_FAMILIES = ["hexagonal", "honeycomb", "kagome"];

const firstGap = (target) => (Number.isFinite(target) ? 1 : undefined);

function complexDefaults(spec, target) {
  const about = (middle) => ({ start: rounded(0.7 * middle, 6), stop: rounded(1.3 * middle, 6), num: 61 });
  // With no target, about the Ω at the corner of the Brillouin zone.
  const frequencies = target > 0 ? { frequencies_hz: about(target) } : { frequencies: about(4.5 / latticeSize(spec)) };
  return { ...frequencies, waves: 4 };
}

/** Each one's `defaults` are chosen to finish soon. They may depend on the target, in hertz. */
export const KINDS = {
  gaps: {
    title: "Gap map",
    about: "Where the gaps lie, for every design of the sweeps.",
    defaults: () => ({ bands: 4 }),
  },
  optimise: {
    title: "Optimise",
    about: "The best design within the ranges of the free values.",
    defaults: ({ crystal }) => ({
      maximise: VALLEY_FAMILIES.includes(crystal.family) ? "guided" : "relative",
      gap: 1,
      starts: 4,
      tolerance: ROUGH,
    }),
  },
  bands: { title: "Bands", about: "The band diagram.", defaults: () => ({ bands: 4 }) },
  modes: { title: "Modes", about: "The fields at the corners of the Brillouin zone.", defaults: () => ({ bands: 4 }) },
  berry: {
    title: "Berry curvature",
    about: "The Berry curvature on either side of a gap, and its valley Chern number.",
    defaults: (_, target) => ({ gap: firstGap(target), grid: 36 }),
  },
  interface: {
    title: "Interface",
    about: "The guided modes between the crystal and its partner.",
    defaults: (_, target) => ({ gap: firstGap(target), field_rows: 4, tolerance: ROUGH }),
  },
  ribbon: {
    title: "Ribbon",
    about: "Strips of the crystal and its partner, repeated. Interface is faster, and has no finite width.",
    defaults: (spec, target) => ({
      cells: 6,
      phases: { start: 0, stop: Math.PI, num: 21 },
      window: target > 0 && hostSpeed(spec) ? [0.85, 1.15].map((share) => omegaOf(spec, share * target)) : undefined,
      tolerance: ROUGH,
    }),
  },
  complex_bands: { title: "Complex bands", about: "How fast waves decay in the crystal.", defaults: complexDefaults },
  scatter: {
    title: "Finite array",
    about: "The field in a finite piece. Paint it and place sources on the job's page.",
    defaults: (_, target) => ({ frequencies_hz: target, field: { resolution: 200 }, tolerance: ROUGH }),
  },
};

/** Resets the frequencies for another wave, for which the old ones have no meaning. */
export function resetFrequencies({ spec, aside }, defaults) {
  for (const key of [FREQUENCIES, WINDOW].flatMap(Object.values)) put(spec, key, defaults[key]);
  for (const [kind, each] of Object.entries(aside)) if (kind !== "gaps") delete each.keys;
}

const hasManyMasks = (draft) => patternOf(draft).includes("?");

/** Takes out this kind's own keys, and notes its ranges, for a return to it. */
function setAside(draft) {
  const { spec } = draft;
  const paths = numberPaths(spec).filter((path) => varies(valueAt(spec, path)));
  if (hasManyMasks(draft)) paths.push("crystal.mask");
  paths.push(...["crystal.samples", "crystal.seed"].filter((path) => valueAt(spec, path) != null));
  const values = Object.fromEntries(paths.map((path) => [path, valueAt(spec, path) ?? "all"]));
  const keys = Object.fromEntries(Object.entries(spec).filter(([key]) => !COMMON.includes(key)));
  for (const key of [...Object.keys(keys), "crystal.samples", "crystal.seed"]) put(spec, key, undefined);
  draft.aside[spec.kind] = structuredClone({ keys, values });
  return keys;
}

/** Fixes what the new kind should not vary, at a valid design near the middle. Returns those values in words. */
function narrow(draft, keeps) {
  const { spec, typical } = draft;
  const words = [];
  if (hasManyMasks(draft) && !keeps("crystal.mask")) {
    const { mask } = spec.crystal;
    spec.crystal.mask = typical?.mask ?? (Array.isArray(mask) && !/\?|all/i.test(mask[0]) ? mask[0] : oneMask(draft));
    words.push(`the mask ${spec.crystal.mask}`);
  }
  for (const path of numberPaths(spec).filter((each) => varies(valueAt(spec, each)) && !keeps(each))) {
    const value = typical?.values[path] ?? inMode(draft, path, "fixed");
    put(spec, path, value && rounded(value, 6));
    words.push(`${labelOf(path).toLowerCase()} at ${number(value && value * (path === LIMITS[0] ? 2 : 1), 6)}`);
  }
  return words;
}

/** The values that an optimise job frees, if the user has not said: the swept ones, the radii, and a size for a target. */
function usuallyFree({ spec }) {
  const plain = (path) => valueAt(spec, path) == null || endsOf(valueAt(spec, path));
  const swept = numberPaths(spec).filter((path) => varies(valueAt(spec, path)) && !LIMITS.includes(path));
  const size = centreHertz(spec) && spec.crystal.family !== "custom" ? ["crystal.lattice_constant"] : [];
  return [...new Set([...size, ...(swept.length ? swept : radiusPaths(spec.crystal))])].filter(plain);
}

/** `chosen` is a value whose mode the user has just set, and which is left alone. Returns what the user should know. */
export function changeKind(draft, kind, chosen) {
  const { spec } = draft;
  const [from, target, back] = [spec.kind, targetOf(draft), draft.aside[kind]];
  const usual = KINDS[from].defaults(spec, target);
  const left = setAside(draft);
  const keys = back?.keys ?? KINDS[kind].defaults(spec, target);
  for (const [key, value] of Object.entries(structuredClone(keys))) put(spec, key, value);
  const isOwn = left.tolerance && ![usual.tolerance, USUAL_TOLERANCE].includes(left.tolerance);
  if (!back && isOwn) spec.tolerance = left.tolerance;
  const takesPartner = ["interface", "ribbon", "scatter"].includes(kind) || spec.maximise === "guided";
  if (!back && takesPartner) put(spec, "partner", left.partner);
  [spec.kind, draft.near] = [kind, target];
  // A centre that was set aside comes back in its own measure, unless the target has changed since.
  const { key: centre = "centre_hz" } = givenIn(spec, CENTRE);
  const isSame = Math.abs(centreHertz(spec) / target - 1) < 1e-8;
  if (kind === "optimise" && hasHertz(spec) && !isSame && (target || centreHertz(spec))) {
    delete spec[centre];
    put(spec, "centre_hz", target);
  }

  const restored = Object.keys(back?.values ?? {}).filter((path) => path !== chosen?.path);
  for (const path of restored) put(spec, path, structuredClone(back.values[path]));
  // What was fixed is fixed at the same number on a return.
  const open = (path, value) => {
    if (Number.isFinite(valueAt(spec, path))) draft.aside[from].values[path] ??= valueAt(spec, path);
    put(spec, path, value);
  };
  if (chosen) open(chosen.path, chosen.value);
  let opened = [];
  if (kind === "optimise" && !freePaths(spec).length) opened = usuallyFree(draft);
  if (kind === "gaps" && !back && !chosen) opened = freePaths(spec);
  const ranges = opened.map((path) => inMode(draft, path, kind === "optimise" ? "free" : "swept"));
  opened.forEach((path, place) => open(path, ranges[place]));
  if (!freePaths(spec).length) for (const key of ["samples", "seed"]) delete spec.crystal[key];
  const isFree = (path) => modeOf(valueAt(spec, path)) === "free";
  const keeps = (path) =>
    isFree(path)
      ? kind === "optimise" || spec.crystal.samples
      : kind === "gaps" || restored.includes(path) || path === chosen?.path;
  const narrowed = narrow(draft, keeps);

  const names = (paths) => listed(paths.filter((path) => !/\.(samples|seed)$/.test(path)).map(labelOf));
  const dropped = Object.keys(left).filter((key) => typeof left[key] === "object" && !(key in usual) && !(key in spec));
  return [
    chosen &&
      (kind === "optimise" ? "With a free value, the job optimises." : "With no free value, the job is a gap map."),
    restored.length && `Restored as you left them: ${names(restored)}.`,
    opened.length && `Now ${kind === "optimise" ? "free" : "swept"}: ${names(opened)}.`,
    narrowed.length && `Narrowed to ${listed(narrowed)}.`,
    dropped.length && `Set aside: ${listed(dropped)}.`,
    (narrowed.length || dropped.length) && `Choose ${KINDS[from].title} again to restore them.`,
  ]
    .filter(Boolean)
    .join(" ");
}

/** The kind that a value's new mode calls for, if it is another. */
export function kindFor({ spec }, path, mode) {
  if (mode === "free") return spec.kind !== "optimise" && !spec.crystal.samples && "optimise";
  return spec.kind === "optimise" && freePaths(spec).every((each) => each === path) && "gaps";
}
