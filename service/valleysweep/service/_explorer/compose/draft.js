// What is being composed: the spec, and what the form remembers beside it. All of it lives in the address.

import { keysIn } from "../measures.js";
import { METRES, centreHertz } from "../units.js";
import { KINDS } from "./kinds.js";
import { isChosenName } from "./name.js";
import { lengthPaths, suitedSize } from "./sizes.js";
import { freePaths, isObject, numberPaths } from "./values.js";

const isPairs = (rows) =>
  Array.isArray(rows) && rows.length && rows.every((row) => Array.isArray(row) && row.length === 2);
const isText = (value) => typeof value === "string";
const absentOr = (test, value) => value === undefined || test(value);

export function parsed(text) {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

/** Whether a spec is laid out as the form expects. Its numbers may still be wrong, but hertz have no unit written. */
export function fitsForm(spec, families) {
  const crystal = spec?.crystal;
  if (!isObject(crystal) || !families.some(({ family }) => family === crystal.family)) return false;
  const tables = [crystal.lattice, crystal.positions ?? crystal.fractional_positions];
  const names = [crystal.parameters, crystal.materials, spec.host].flatMap((each) => Object.keys(each ?? {}));
  return (
    Object.hasOwn(KINDS, spec.kind) &&
    [...Object.keys(spec), ...Object.keys(crystal)].every((key) => key === key.toLowerCase()) &&
    names.every((name) => /^\p{L}[\p{L}\d_]*$/u.test(name)) &&
    absentOr((wave) => ["sound", "te", "tm"].includes(wave), spec.wave) &&
    absentOr((unit) => Object.hasOwn(METRES, unit), spec.length_unit) &&
    absentOr((objective) => /^[a-z]+$/.test(objective), spec.maximise) &&
    [spec.host, spec.field, spec.array, crystal.parameters].every((each) => absentOr(isObject, each)) &&
    absentOr((all) => isObject(all) && Object.values(all).every(isObject), crystal.materials) &&
    Object.keys(crystal.materials ?? {}).every((letter) => /^[A-Z]$/.test(letter)) &&
    keysIn("hz").every((key) => !/hz\s*"/i.test(JSON.stringify(spec[key] ?? null))) &&
    absentOr(Array.isArray, crystal.radii) &&
    !(crystal.shape || crystal.shapes) &&
    absentOr(isText, crystal.letters) &&
    absentOr((mask) => [mask].flat().every(isText), crystal.mask) &&
    (crystal.family === "custom" ? tables.every(isPairs) && tables[0].length === 2 : tables.every((each) => !each))
  );
}

function knownAside(spec, aside) {
  const paths = [...numberPaths(spec), "crystal.mask", "crystal.samples", "crystal.seed"];
  const isSound = ([kind, each]) =>
    Object.hasOwn(KINDS, kind) &&
    isObject(each?.values) &&
    absentOr(isObject, each.keys) &&
    Object.keys(each.keys ?? {}).every((key) => /^[a-z][a-z_]*$/.test(key)) &&
    Object.keys(each.values).every((path) => paths.includes(path));
  return Object.fromEntries(Object.entries(aside ?? {}).filter(isSound));
}

/**
 * `near` is the target in hertz, `own` the lengths that the user has typed, `suits` the hertz that those were meant
 * for, `named` whether the name is the user's, and `aside` what each kind had when it was left. Of a spec from
 * elsewhere, all but the free lengths are taken to be the user's own.
 */
export function draftOf(spec, families, { near, own, suits, named = isChosenName(spec.name), aside } = {}) {
  if (!Array.isArray(own)) {
    const free = freePaths(spec);
    own = lengthPaths(spec).filter((path) => !free.includes(path));
    suits ??= centreHertz(spec);
  }
  const draft = { spec, families, near, own: own.filter(isText), aside: knownAside(spec, aside), earlier: {} };
  return Object.assign(draft, { named, suits: suits > 0 ? +suits : undefined, sizedFor: suitedSize(draft) });
}

export const addressOf = ({ spec, near, own, suits, named, aside }) => ({
  spec: JSON.stringify(spec),
  form: JSON.stringify({ near, own, suits, named, aside }),
  target: undefined,
});

// A preset's control does not show its constants.
const MATERIAL = /^(host|crystal\.materials(\.\w)?)$/;
const USUAL = { model: "multipole", seed: 0 };

/** The keys of a spec that none of these fields shows. */
export function keptKeys(spec, fields) {
  const within = (owner, prefix) =>
    Object.entries(owner).flatMap(([key, value]) => {
      const path = prefix + key;
      if (value == null || USUAL[path] === value) return [];
      const hasParts = !fields.includes(path) && fields.some((field) => field.startsWith(`${path}.`));
      if (isObject(value) && (hasParts || MATERIAL.test(path))) return within(value, `${path}.`);
      return fields.includes(path) ? [] : [path];
    });
  return within(spec, "");
}
