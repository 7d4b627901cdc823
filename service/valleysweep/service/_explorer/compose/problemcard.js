// The card of the problem: the wave, the materials, the target frequency and the limits of manufacture.

import { h, number, typed } from "../dom.js";
import { CENTRE, givenIn } from "../measures.js";
import { METRES, isLight, lengthSymbol } from "../units.js";
import { choice, entry, fold, liveHint, valueRow, withUnit } from "./controls.js";
import { UNTARGETED, frequencyScale, hasHertz, hostSpeed, isOptical, targetOf } from "./frequency.js";
import { WAVES, changeWave, hostName, hostsOf, inclusionName, inclusionOptions } from "./media.js";
import { setHost, setInclusions } from "./media.js";
import { canScale, changeUnit, fitToTarget, followers, lengthPaths } from "./sizes.js";
import { LIMITS, constantPaths, labelOf, listed, put, valueAt } from "./values.js";

const CONSTANTS = "Constants of the materials";
const CONSTANT_UNITS = { density: "kg/m³", sound_speed: "m/s" };

/** The spec holds a radius, but a manufacturer's limit is a diameter. */
const DIAMETER = {
  show: (radius) => number(2 * radius, 12),
  showText: (formula) => formula.match(/^\((.*)\) \/ 2$/)?.[1] ?? `2 * (${formula})`,
  read(text) {
    const value = typed(text);
    return typeof value === "string" ? `(${value}) / 2` : value && value / 2;
  },
  fault: (text) => /,|\d\s*[cmnuµ]?m\b/.test(text) && "must be a number, with a decimal point and no unit",
};

function materials(form) {
  const { draft } = form;
  const { spec } = draft;
  const picker = (label, path, options, nameOf, set) => {
    const element = choice(form, label, path, options, nameOf(spec), (name) => {
      set(draft, name);
      if (name === "other") {
        form.folds.set(CONSTANTS, true);
        return `Type its values under “${CONSTANTS}”, below.`;
      }
      if (name === "mixed") return "Type a letter for each inclusion in the mask, or click them in the picture.";
    });
    element.toggleAttribute("data-live");
    element.refresh = () => (element.querySelector("select").value = nameOf(spec));
    return element;
  };
  const hosts = [...Object.keys(hostsOf(spec)).map((name) => [name, name]), ["other", "Another material"]];
  return h(
    ".row.fields",
    picker("Host", "host", hosts, hostName, setHost),
    picker("Inclusions", "crystal.materials", inclusionOptions(spec), inclusionName, setInclusions),
  );
}

function constants(form) {
  const { spec } = form.draft;
  const rows = constantPaths(spec).map((path) => valueRow(form, path, { unit: CONSTANT_UNITS[path.split(".").pop()] }));
  const isOther = spec.wave && [hostName(spec), inclusionName(spec)].includes("other");
  const note =
    isLight(spec) && h("p.hint", "The presets are valid near 1550 nm. For a slab, give the square of its mode's effective index.");
  return rows.length > 0 && fold(form, CONSTANTS, isOther, rows, note);
}

function whatFollows(draft) {
  const { spec } = draft;
  const optimises = spec.kind === "optimise";
  if (targetOf(draft) == null)
    return optimises ? "Without a target, the best design may lie at any frequency." : "Optional: it suggests the sizes.";
  const aim = optimises
    ? "The optimum is centred on it."
    : "It suggests sizes, and the results say what each design does there.";
  if (!hostSpeed(spec)) return `${aim} The sizes do not follow it unless the host is fixed.`;
  const following = followers(draft);
  const own = lengthPaths(spec).filter((path) => valueAt(spec, path) != null && !following.includes(path));
  if (!following.length) return `${aim} The sizes are your own, and do not follow it.`;
  const but = own.length ? `, except for your own ${listed(own.map((path) => labelOf(path).toLowerCase()))}` : "";
  return `${aim} The ${optimises ? "free ranges" : "sizes"} follow it${but}.`;
}

function target(form) {
  const { draft } = form;
  const { spec } = draft;
  const { measure: given } = givenIn(spec, CENTRE);
  const inOmega = spec.kind === "optimise" && (!hasHertz(spec) || (given === "omega" && !targetOf(draft)));
  if (UNTARGETED.includes(spec.kind) || !(inOmega || hasHertz(spec))) return null;
  const measure = isOptical(given) ? given : inOmega ? "omega" : "hz";
  const [scale, path] = [frequencyScale(spec, measure), CENTRE[measure]];
  const label = withUnit(`Target ${scale.noun}`, scale.unit);
  if (["omega", "a_over_lambda"].includes(measure)) return entry(form, label, path, { scale, placeholder: "any" });
  const write = (hertz) => {
    draft.near = hertz;
    delete spec.centre;
    if (spec.kind === "optimise") put(spec, "centre_hz", hertz);
  };
  const onclick = () => form.change(() => fitToTarget(draft), path);
  const fit = h("button.small", { type: "button", "data-live": true, onclick }, "Fit all sizes to the target");
  fit.refresh = () => (fit.hidden = !(draft.own.length && canScale(spec) && targetOf(draft) > 0 && hostSpeed(spec)));
  fit.refresh();
  return h(
    ".stack.tight",
    { "data-field": "centre" },
    entry(form, label, path, measure === "hz" ? { scale, write, value: targetOf(draft) } : { scale }),
    liveHint(() => whatFollows(draft)),
    fit,
  );
}

function limits(form) {
  const { spec } = form.draft;
  const [radius, clearance] = LIMITS;
  const shared = { unit: lengthSymbol(spec), canBeFree: false, placeholder: "no limit" };
  const across = { scale: DIAMETER, hint: () => "The least diameter that an inclusion may have." };
  return fold(
    form,
    "Limits of manufacture",
    spec.wave || LIMITS.some((path) => valueAt(spec, path) != null),
    valueRow(form, radius, { ...shared, ...across }),
    valueRow(form, clearance, { ...shared, hint: () => "The least distance between inclusions, from surface to surface." }),
  );
}

export function problemCard(form) {
  const { draft } = form;
  const { spec } = draft;
  const units = Object.keys(METRES).map((unit) => [unit, unit.replace("u", "µ")]);
  if (spec.wave !== "sound") units.unshift(["", "None"]);
  const unit = spec.length_unit ?? (spec.wave === "sound" ? "m" : "");
  const speed = withUnit("Wave speed, for hertz", spec.length_unit ? "m/s" : "length units per second");
  const aim = h(".stack", { "data-live": true }, target(form));
  // The target appears as soon as a wave speed is typed.
  aim.refresh = () => aim.contains(document.activeElement) || aim.replaceChildren(target(form) ?? "");
  return [
    h(
      ".row.fields",
      choice(form, "Wave", "wave", WAVES, spec.wave ?? "", (wave) => changeWave(draft, wave)),
      choice(form, "Unit of length", "length_unit", units, unit, (chosen) => changeUnit(draft, chosen)),
    ),
    spec.wave ? materials(form) : h("p.hint", "Choose sound or light for real materials, sizes and frequencies."),
    (!spec.wave || spec.wave_speed != null) && entry(form, speed, "wave_speed", { placeholder: "optional" }),
    aim,
    limits(form),
    constants(form),
  ];
}
