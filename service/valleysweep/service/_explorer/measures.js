// A spec gives its frequencies, its window and its centre each by one of four keys, according to the measure.

const ended = (name) => ({
  omega: name,
  hz: `${name}_hz`,
  wavelength: `${name}_wavelength`,
  a_over_lambda: `${name}_a_over_lambda`,
});

export const FREQUENCIES = { ...ended("frequencies"), wavelength: "wavelengths", a_over_lambda: "a_over_lambda" };
export const [WINDOW, CENTRE] = [ended("window"), ended("centre")];

/** The keys of the frequencies, the window and the centre in one measure. */
export const keysIn = (measure) => [FREQUENCIES, WINDOW, CENTRE].map((keys) => keys[measure]);

/** The `measure`, the `key` and the `value` of whichever of these keys the spec has. It is empty if it has none. */
export function givenIn(spec, keys) {
  const [measure, key] = Object.entries(keys).find(([, each]) => spec[each] != null) ?? [];
  return key ? { measure, key, value: spec[key] } : {};
}

/** A setting with no value in any measure. A spec may have only one of its keys, so this goes before a new value. */
export const unset = (keys) => Object.fromEntries(Object.values(keys).map((key) => [key, undefined]));

/** What a design's Ω is multiplied by to give a measure, or for a wavelength its inverse. */
export const perOmega = (design, measure) =>
  measure === "omega" ? 1 : design.per_omega[measure.replace("wave", "inverse_wave")];

/** The Ω of a value in a measure, for a design as `/designs/{design}` describes it. */
export const omegaIn = (design, measure, value) =>
  (measure === "wavelength" ? 1 / value : value) / perOmega(design, measure);
