// The card of the job: its kind, and that kind's own controls.

import { field, h, select } from "../dom.js";
import { FREQUENCIES, givenIn, WINDOW } from "../measures.js";
import { centreHertz, lengthSymbol } from "../units.js";
import { choice, entry, fold, input, liveHint, tick, valueRow, withUnit } from "./controls.js";
import { frequencyScale, hasHertz, isOptical } from "./frequency.js";
import { KINDS, ROUGH } from "./kinds.js";
import { familyOf } from "./shapes.js";
import { isObject, modeOf, put } from "./values.js";

const TEXT = { show: String, read: (text) => text || undefined };
const WORD = { show: String, read: (text) => text.trim() || undefined };
const NAMES = { read: (text) => text.match(/[^\s,]+/g) ?? undefined };
const OBJECTIVES = [
  ["guided", "The guided range"],
  ["relative", "The gap over its centre frequency"],
  ["width", "The gap's width"],
];

export const needsPartner = (spec) =>
  ["interface", "ribbon"].includes(spec.kind) || spec.guiding || spec.maximise === "guided";

const whole = (form, label, path, placeholder) => entry(form, label, path, { inputmode: "numeric", placeholder });
const gap = (form, usual = "the widest") => whole(form, "Gap number", "gap", usual);
const fields = (...children) => h(".row.fields", children);

/** A block of changes has no control, and is named among the keys that are kept. */
function partner(form) {
  const options = { scale: WORD, class: "mono", placeholder: "its opposite, if it has one" };
  return (
    !isObject(form.draft.spec.partner) && entry(form, "Partner: the mask across the interface", "partner", options)
  );
}

/** Wavevectors by name. Those that are given as numbers have no control. */
function points(form, label, path) {
  const names = [form.draft.spec[path] ?? []].flat();
  const placeholder = `such as ${Object.keys(familyOf(form.draft).points ?? { G: 0 })
    .slice(0, 3)
    .join(" ")}`;
  const options = { scale: NAMES, value: names.join(" "), placeholder };
  return names.every((name) => typeof name === "string") && entry(form, label, path, options);
}

function frequencies(form, placeholder) {
  const { spec } = form.draft;
  const { measure = hasHertz(spec) ? "hz" : "omega" } = givenIn(spec, FREQUENCIES);
  const path = FREQUENCIES[measure];
  // Equal steps in frequency are not equal steps in wavelength.
  const byStep = spec[path]?.step != null && !isOptical(measure);
  const plain = path === "frequencies" ? { noun: "Ω" } : { noun: "frequency", unit: "Hz" };
  const scale = byStep ? undefined : frequencyScale(spec, measure);
  const { noun, unit } = scale ?? plain;
  return valueRow(form, path, {
    label: noun[0].toUpperCase() + noun.slice(1),
    unit,
    scale,
    placeholder,
    canBeFree: false,
    hint: () =>
      noun === "wavelength" &&
      modeOf(spec[path]) === "swept" &&
      `The steps are even in ${isOptical(measure) ? noun : "frequency"}.`,
  });
}

/** The spec keeps the window in the measure that it has, or else in Ω, and rising, whichever way it is typed. */
function ribbonWindow(form) {
  const { spec } = form.draft;
  const { measure = "omega", key = "window", value } = givenIn(spec, WINDOW);
  const scale = frequencyScale(spec, measure);
  const ends = Array.isArray(value) ? [...value] : [];
  if (scale.noun === "wavelength" && !isOptical(measure)) ends.reverse();
  const end = (place, word) => {
    const write = (now) => {
      ends[place] = now;
      const given = [ends[0] ?? null, ends[1] ?? null];
      put(spec, key, given.every((each) => each === null) ? undefined : given.sort((a, b) => a - b));
    };
    const names = { "aria-label": `Window ${word}`, placeholder: "about the gap" };
    return input(form, `${key}.${place}`, { scale, write, value: ends[place] ?? null, ...names });
  };
  const label = withUnit(`Window of ${scale.noun}`, scale.unit);
  return h(".value", { "data-field": key }, h("span", label), h(".parts", end(0, "from"), "to", end(1, "to")));
}

function setGuiding(spec, guiding) {
  put(spec, "guiding", guiding || undefined);
  if (!guiding) return void delete spec.partner;
  const changes = [
    spec.bands !== 2 && "Bands is now 2, for gap 1 alone",
    !spec.tolerance && `the tolerance is ${ROUGH}`,
  ];
  Object.assign(spec, { bands: 2, tolerance: spec.tolerance ?? ROUGH });
  return changes.some(Boolean) && `So that the job finishes soon, ${changes.filter(Boolean).join(", and ")}.`;
}

function setObjective(spec, objective) {
  spec.maximise = objective;
  if (objective !== "guided") delete spec.partner;
}

function outOfReach(spec) {
  const { crystal } = spec;
  const fixed = crystal.family !== "custom" && modeOf(crystal.lattice_constant) === "fixed" && !crystal.parameters;
  return (
    fixed && (spec.centre || centreHertz(spec)) && "With the lattice constant fixed, the target may be out of reach."
  );
}

/** For each kind: the controls that are shown, and those that are folded away. */
const CONTROLS = {
  gaps: (form, spec) => [
    [
      whole(form, "Bands", "bands", 6),
      tick(form, "Find the guided range too", "guiding", spec.guiding, (on) => setGuiding(spec, on)),
      tick(form, "Find valley Chern numbers too", "valley", spec.valley, (on) => put(spec, "valley", on || undefined)),
    ],
    spec.guiding && partner(form),
  ],
  optimise: (form, spec) => [
    [
      choice(form, "Make widest", "maximise", OBJECTIVES, spec.maximise ?? "relative", (to) => setObjective(spec, to)),
      liveHint(() => outOfReach(spec)),
    ],
    [
      fields(gap(form, "the best"), whole(form, "Starts", "starts", "8 for each free value")),
      entry(form, "Least valley Chern number", "min_valley_chern", { placeholder: "any" }),
      spec.maximise === "guided" && partner(form),
    ],
  ],
  bands: (form, spec) => [
    whole(form, "Bands", "bands", 6),
    spec.wavevectors
      ? points(form, "Wavevectors", "wavevectors")
      : fields(points(form, "Path", "path"), whole(form, "Points", "points", 121)),
  ],
  modes: (form, spec) => [
    whole(form, "Bands", "bands", 4),
    fields(
      points(form, "Wavevectors", "wavevectors"),
      !Array.isArray(spec.resolution) && whole(form, "Pixels across", "resolution", 80),
    ),
  ],
  berry: (form) => [fields(gap(form), whole(form, "Grid", "grid", 48))],
  interface: (form) => [[partner(form), gap(form)], whole(form, "Rows of field to store", "field_rows", 6)],
  ribbon: (form, spec) => [
    [partner(form), ribbonWindow(form)],
    fields(whole(form, "Rows of each crystal", "cells", 8), spec.phases?.num !== undefined && phases(form)),
  ],
  complex_bands: (form) => [
    frequencies(form),
    [
      whole(form, "Waves to keep", "waves", 6),
      valueRow(form, "phases", { label: "Phase along the rows", unit: "radians", placeholder: 0, canBeFree: false }),
    ],
  ],
  scatter: (form, spec) => [
    [frequencies(form, "the middle of the gap"), partner(form), !spec.array?.size && arrayRadius(form)],
    !Array.isArray(spec.field?.resolution) && whole(form, "Pixels across", "field.resolution", 400),
  ],
};

function phases(form) {
  const write = (count) => (form.draft.spec.phases.num = count ?? null);
  const element = entry(form, "Phases", "phases.num", { write });
  element.dataset.field = "phases";
  return element;
}

function arrayRadius(form) {
  const { spec } = form.draft;
  const write = (radius) => put(spec, "array", radius === undefined ? undefined : { radius });
  const label = withUnit("Radius of the array", lengthSymbol(spec));
  return entry(form, label, "array.radius", { write, placeholder: "ten lattice constants" });
}

/** While it is being typed in, an empty name shows the description that stands in for it. */
function name(form) {
  const element = input(form, "name", { scale: TEXT, "data-live": true });
  element.refresh = () => {
    element.placeholder = form.draft.spec.name ?? "";
    if (element !== document.activeElement) element.value = element.placeholder;
  };
  return field("Name", element, "name");
}

export function jobCard(form) {
  const { spec } = form.draft;
  const [shown, further] = CONTROLS[spec.kind](form, spec);
  const titles = Object.entries(KINDS).map(([kind, { title }]) => [kind, title]);
  const kinds = Object.assign(select(titles, spec.kind, form.setKind), { name: "kind" });
  return [
    h(".stack.tight", field("Compute", kinds, "kind"), h("p.hint", KINDS[spec.kind].about)),
    h(".stack.tight", shown, spec.crystal.samples !== undefined && samples(form)),
    name(form),
    fold(form, "Accuracy and more", false, entry(form, "Tolerance", "tolerance", { placeholder: "0.00001" }), further),
  ];
}

function samples(form) {
  const write = (count) => (form.draft.spec.crystal.samples = count ?? null);
  return entry(form, "Samples of the free values", "crystal.samples", { write });
}
