// Frequencies in the user's measure: hertz, a vacuum wavelength, a/λ₀ or Ω. The service itself stores only Ω.

import { field, number, select } from "./dom.js";
import { length, range, reduced } from "./geometry.js";
import { omegaIn, perOmega } from "./measures.js";

const CHOICE = "valleysweep-measure";
const PREFIXES = ["", "k", "M", "G", "T", "P"];
export const METRES = { m: 1, cm: 1e-2, mm: 1e-3, um: 1e-6, nm: 1e-9 };
export const LIGHT_SPEED = 299792458;
const TITLES = { hz: "Frequency", wavelength: "Vacuum wavelength", a_over_lambda: "a/λ₀", omega: "Ω" };
// The first gaps of a crystal lie near this value of Ω·a, which decides between Hz, kHz and so on.
const USUAL_OMEGA_A = 4;
const TICKS = 7;

// The measure that the address of the present page names.
let addressed;

export const isLight = (spec) => ["te", "tm"].includes(spec.wave?.toLowerCase());

export const lengthSymbol = ({ length_unit: unit, wave }) =>
  ({ um: "µm" })[unit] ?? unit ?? (wave === "sound" ? "m" : "");

/** A length as text, with its unit if the spec has one. */
export const sized = (spec, value, digits = 4) => `${number(value, digits)} ${lengthSymbol(spec)}`.trim();

/** The names of the measures that a spec knows, the most natural first. */
export function measuresOf(spec) {
  const [light, real] = [isLight(spec), Boolean(spec.length_unit)];
  const known = { hz: spec.wave_speed || spec.wave === "sound" || (light && real), wavelength: light && real };
  return Object.entries({ ...known, a_over_lambda: light, omega: true }).flatMap(([name, is]) => (is ? [name] : []));
}

/** Ω is the host's wavenumber, so it does not compare designs whose hosts differ. */
function offeredMeasures(spec) {
  const hostVaries = Object.values(spec.host ?? {}).some((value) => value != null && typeof value !== "number");
  return measuresOf(spec).filter((name, place) => name !== "omega" || !hostVaries || place === 0);
}

/** The measure that the address names, or else the one that the user last chose, or else the most natural. */
function shownMeasure(spec) {
  const offered = offeredMeasures(spec);
  return [addressed, localStorage.getItem(CHOICE)].find((name) => offered.includes(name)) ?? offered[0];
}

/** The hertz of a vacuum wavelength in the spec's unit of length, or the wavelength of a frequency. */
export const lightInverse = (spec, value) => LIGHT_SPEED / (value * METRES[spec.length_unit]);

/** The hertz on which an optimise job is centred, if its spec alone tells. */
export const centreHertz = (spec) =>
  spec.centre_hz ?? (spec.centre_wavelength > 0 ? lightInverse(spec, spec.centre_wavelength) : undefined);

/** The multiple of the hertz, such as kHz, in which a frequency lies between 1 and 1000. */
function hertzUnit(value) {
  const power = value > 0 ? Math.min(Math.max(Math.floor(Math.log10(value) / 3), 0), PREFIXES.length - 1) : 0;
  return { scale: 1000 ** power, symbol: `${PREFIXES[power]}Hz` };
}

/** A frequency as text, such as "8 kHz". */
export function hertz(value, digits) {
  const { scale, symbol } = hertzUnit(value);
  return value > 0 ? `${number(value / scale, digits)} ${symbol}` : number(value, digits);
}

/**
 * The measure that the user has chosen, of those that a spec knows. Its values are those of the tables' columns that end
 * in `suffix`: plain hertz, and wavelengths in the spec's unit.
 */
export function measureOf(spec, name = shownMeasure(spec)) {
  const known = measuresOf(spec);
  if (!known.includes(name)) name = known[0];
  const unitNear = (value) =>
    name === "hz" ? hertzUnit(value) : { scale: 1, symbol: name === "wavelength" ? lengthSymbol(spec) : "" };
  return {
    name,
    title: TITLES[name],
    suffix: name === "omega" ? "" : `_${name}`,
    unitNear,
    /** One value or a range, such as "8 kHz", "1490–1640 nm" or "Ω = 4.4831–4.9779". */
    write(...values) {
      if (values.some((value) => value == null)) return "–";
      const { scale, symbol } = unitNear(Math.max(...values));
      const digits = values.toSorted((a, b) => a - b).map((value) => number(value / scale, symbol ? 4 : 5));
      return symbol ? `${digits.join("–")} ${symbol}` : `${TITLES[name]} = ${digits.join("–")}`;
    },
    /**
     * The value of what was typed, or undefined for nothing. A bare number is multiplied by `scale`, and "8 kHz" or
     * "1.55 um" says its own unit. Anything else throws the cause.
     */
    read(text, scale = 1) {
      if (!text.trim()) return undefined;
      const [, digits, unit] = text.trim().match(/^(\+?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)\s*(\p{L}*)$/iu) ?? [];
      if (!(+digits > 0))
        throw new Error(`must be a number above 0${text.includes(",") ? ", with a decimal point" : ""}`);
      if (!unit) return digits * scale;
      // Millihertz are of no use here, but a small m must not pass for mega.
      const power = PREFIXES.findIndex(
        (prefix) => `${prefix}hz`.toLowerCase() === unit.toLowerCase() && unit[0] !== "m",
      );
      const lengthUnit = unit.replace(/^[µμ]/, "u");
      const given = power >= 0 ? "hz" : Object.hasOwn(METRES, lengthUnit) && "wavelength";
      if (!known.includes(given) || !["hz", "wavelength"].includes(name))
        throw new Error(
          `cannot be in ${unit}: give ${name === "hz" ? "hertz, as in 8 kHz" : `${TITLES[name]} as a number`}`,
        );
      const value = power >= 0 ? digits * 1000 ** power : (digits * METRES[lengthUnit]) / METRES[spec.length_unit];
      return given === name ? value : lightInverse(spec, value);
    },
  };
}

/** The chosen measure for one design, as `/designs/{design}` describes it. All that goes in and comes out is Ω. */
export function unitOf(spec, design, name) {
  const measure = measureOf(spec, name);
  const factor = perOmega(design, measure.name);
  const inverse = measure.name === "wavelength";
  const valueOf = (omega) => (omega == null ? null : inverse ? 1 / (omega * factor) : omega * factor);
  const omegaOf = (value) => omegaIn(design, measure.name, value);
  const usual = USUAL_OMEGA_A / (design.cell ? length(reduced(design.cell.lattice)[0]) : 1);
  const { scale, symbol } = measure.unitNear(valueOf(usual));
  const per = measure.name === "omega" ? `radians per ${lengthSymbol(spec) || "length"}` : symbol;
  const title = per ? `${measure.title} (${per})` : measure.title;
  const place = (omega) => (omega == null || inverse ? omega : valueOf(omega) / scale);
  return {
    name: measure.name,
    symbol,
    /** The title of an axis or an input, such as "Frequency (kHz)". */
    title,
    /** Where an Ω lies on a chart. Charts are linear in frequency, even when their ticks are wavelengths. */
    place,
    /** The keys of a Plotly axis of such places, from one Ω to another. */
    axis(low, high) {
      const keys = { title: { text: title, standoff: 8 }, range: [place(low), place(high)] };
      if (!inverse) return keys;
      // Wavelengths crowd at the low-frequency end of such an axis, so its ticks are evenly spaced frequencies, rounded.
      const evenly = range(1, TICKS).map((k) => valueOf(low + ((high - low) * (k - 0.5)) / TICKS));
      const digit = 10 ** Math.floor(Math.log10(evenly.at(-2) - evenly.at(-1)));
      const ticks = high > low ? evenly.map((value) => Math.round(value / digit) * digit) : [valueOf(high)];
      return { ...keys, tickvals: ticks.map(omegaOf), ticktext: ticks.map((tick) => number(tick, 6)) };
    },
    write: (...omegas) => measure.write(...omegas.map(valueOf)),
    /** As the text of an input under `title`, which `read` takes back. */
    show: (omega, digits = 6) => (omega == null ? "" : number(valueOf(omega) / scale, digits)),
    read(text) {
      const value = measure.read(text, scale);
      return value && omegaOf(value);
    },
  };
}

/** Remembers a measure for every page whose address names none. */
export const keepMeasure = (name) => localStorage.setItem(CHOICE, name);

/** Takes a job's measure from its address, or writes it there, since the measure decides which gap is the widest. */
export function settleMeasure(page, spec) {
  if (!page.open) return;
  addressed = page.params.measure;
  page.remember({ measure: measuresOf(spec).length > 1 ? shownMeasure(spec) : null });
}

/** Chooses the measure, and draws the page again. A spec that knows only one has no such control. */
export function measurePicker(page, spec) {
  function choose(measure) {
    keepMeasure(measure);
    page.remember({ measure });
    dispatchEvent(new Event("measurechange"));
  }
  const options = offeredMeasures(spec).map((name) => [name, name === "hz" ? "Hertz" : TITLES[name]]);
  const picker = options.length > 1 && field("Frequencies as", select(options, measureOf(spec).name, choose));
  if (picker) picker.className = "check hint";
  return picker;
}
