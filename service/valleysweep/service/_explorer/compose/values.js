// The numbers of a spec: where each one is, and whether it is fixed, swept, listed or free.

export const isObject = (value) => value?.constructor === Object;

export const valueAt = (spec, path) => path.split(".").reduce((owner, name) => owner?.[name], spec);

/** `undefined` takes the key out. */
export function put(spec, path, value) {
  const names = path.split(".");
  const last = names.pop();
  const owner = names.reduce((each, name) => (each[name] ??= {}), spec);
  if (Array.isArray(owner)) owner[last] = value ?? null;
  else if (value === undefined) delete owner[last];
  else owner[last] = value;
}

/** The service writes `radii[0]` for what is `radii.0` here. */
export const pathOf = (field) => field.replace(/\[(\d+)\]/g, ".$1");

/** Whether a value is fixed, listed, swept or free. It is undefined for one that no control shows. */
export function modeOf(value) {
  if (Array.isArray(value)) return value.some((each) => each && typeof each === "object") ? undefined : "listed";
  if (!isObject(value)) return "fixed";
  if ("min" in value || "max" in value) return "free";
  return ["start", "stop", "num", "step"].some((part) => part in value) ? "swept" : undefined;
}

export const varies = (value) => ["swept", "listed", "free"].includes(modeOf(value));

export const rounded = (value, digits = 3) => +value.toPrecision(digits);

/** The least and the greatest, unless some are formulas or are missing. */
export function endsOf(value) {
  const terms = isObject(value) ? [value.start ?? value.min, value.stop ?? value.max] : [value].flat();
  return terms.length && terms.every(Number.isFinite) ? [Math.min(...terms), Math.max(...terms)] : undefined;
}

export function middleOf(value) {
  const ends = endsOf(value);
  return ends && (ends[0] === ends[1] ? ends[0] : rounded((ends[0] + ends[1]) / 2, 4));
}

/** The value with each of its numbers changed, except for a sweep's count. */
export function mapped(value, change) {
  if (Array.isArray(value)) return value.map((each) => mapped(each, change));
  if (!isObject(value)) return Number.isFinite(value) ? change(value) : value;
  return Object.fromEntries(Object.entries(value).map(([k, each]) => [k, k === "num" ? each : mapped(each, change)]));
}

/** A value in the given mode that spans a range. */
export function spanning(mode, [low, high]) {
  return { swept: { start: low, stop: high, num: 4 }, listed: [low, high], free: { min: low, max: high } }[mode];
}

export const radiusPaths = ({ radii }) => radii?.map((_, place) => `crystal.radii.${place}`) ?? ["crystal.radius"];

/** Identifies the wave and the materials. If they change, the same sizes suit another frequency. */
export const mediumOf = ({ wave, wave_speed: speed, host, crystal }) =>
  JSON.stringify([wave, speed, host, crystal.family, crystal.materials]);

export const LIMITS = ["crystal.min_radius", "crystal.min_clearance"];

const pathsIn = (spec, path) => Object.keys(valueAt(spec, path) ?? {}).map((name) => `${path}.${name}`);

export const entryPaths = (spec, table) => pathsIn(spec, `crystal.${table}`).flatMap((row) => pathsIn(spec, row));

export const constantPaths = (spec) => [...pathsIn(spec, "host"), ...entryPaths(spec, "materials")];

/** Every number that may be swept. */
export const numberPaths = (spec) => [
  ...pathsIn(spec, "crystal.parameters"),
  ...["lattice_constant", "ring_radius", "spread", "rotation_degrees", "radius_scale"].map((key) => `crystal.${key}`),
  ...["lattice", "positions", "fractional_positions"].flatMap((table) => entryPaths(spec, table)),
  ...radiusPaths(spec.crystal),
  ...LIMITS,
  ...constantPaths(spec),
];

export const freePaths = (spec) => numberPaths(spec).filter((path) => modeOf(valueAt(spec, path)) === "free");

const LABELS = {
  mask: "Mask",
  lattice_constant: "Lattice constant",
  ring_radius: "Ring radius",
  spread: "Spread",
  rotation_degrees: "Rotation (degrees)",
  radius: "Radius",
  radius_scale: "Factor on every radius",
  min_radius: "Smallest diameter",
  min_clearance: "Smallest clearance",
};

export function labelOf(path) {
  const [section, key, name, part] = path.split(".");
  if (section === "host") return `Host ${key.replace("_", " ")}`;
  const composed = {
    parameters: () => `Parameter ${name}`,
    radii: () => `Radius ${+name + 1}`,
    materials: () => `Material ${name} ${part.replace("_", " ")}`,
    lattice: () => `Lattice vector ${+name + 1} ${"xy"[part]}`,
    positions: () => `Position ${+name + 1} ${"xy"[part]}`,
    fractional_positions: () => `Position ${+name + 1} ${"uv"[part]}`,
  };
  return LABELS[key] ?? composed[key]();
}

export const listed = (words) => new Intl.ListFormat("en-GB").format(words);

/** Drops these paths from what the other kinds have set aside. */
export function forget(aside, pattern) {
  for (const { values } of Object.values(aside))
    for (const path of Object.keys(values)) if (pattern.test(path)) delete values[path];
}
