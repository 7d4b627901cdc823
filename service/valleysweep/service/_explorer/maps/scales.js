// The axes of a map. A *share* is a place along one, from 0 to 1.

import { number } from "../dom.js";
import { range } from "../geometry.js";

export const clamped = (value, low = 0, high = 1) => Math.min(Math.max(value, low), high);

/** The least and the greatest number in some lists. They may be too long to spread. */
export function extent(lists) {
  let [low, high] = [Infinity, -Infinity];
  for (const list of lists)
    for (const value of list) {
      if (value != null && value < low) low = value;
      if (value != null && value > high) high = value;
    }
  return [low, high];
}

/** Enough digits to tell neighbouring values apart. */
const digitsFor = (size, step) => clamped(Math.ceil(Math.log10(size / step)) + 1 || 0, 4, 12);

/** Up to about `most` round numbers from `low`, in multiples of `unit`, each after its share of `size`. */
function roundTicks(low, size, most, unit = 1) {
  const decade = 10 ** Math.floor(Math.log10(size / most));
  const step = [1, 2, 5, 10].map((times) => times * decade).find((each) => size / each <= most + 1e-9);
  const places = range(Math.ceil(low / step), Math.floor((low + size) / step));
  return places.map((k) => [(k * step - low) / size, number((k * step) / unit, 12)]);
}

/**
 * Rising values, each with an equal step of the axis. The last may be null, for designs that lack the value.
 * With `end`, each step stands for all values up to the next, and the last for those up to `end`.
 */
export function stepScale(name, title, values, end) {
  const [count, known] = [values.length, values.filter((value) => value != null)];
  const placeOf = new Map(values.map((value, k) => [value, k]));
  const digits = digitsFor(Math.abs(known.at(-1)), (known.at(-1) - known[0]) / count);
  const slack = 1e-5 * (known.at(-1) - known[0]);
  return {
    name,
    title,
    span: (value) => [placeOf.get(value) / count, (placeOf.get(value) + 1) / count],
    ticks(most) {
      // Many even steps read best by round numbers.
      const step = (values.at(-1) - values[0]) / (count - 1);
      if (count > 3 * most && values.every((value, k) => Math.abs(value - values[0] - k * step) < step / 10))
        return roundTicks(values[0] - step / 2, count * step, most);
      const stride = Math.ceil(count / most);
      return values.flatMap((value, k) => (k % stride ? [] : [[(k + 0.5) / count, number(value, digits)]]));
    },
    /** The values that two shares take in. One step alone has nothing to cut, so it takes its neighbours too. */
    between(...shares) {
      const [first, last] = shares.map((share) => clamped(Math.floor(share * count), 0, known.length - 1));
      const more = first === last ? 1 : 0;
      const tops = end == null ? known : [...known.slice(1), end];
      const ends = [known[Math.max(first - more, 0)], tops[Math.min(last + more, known.length - 1)]];
      // The service takes a bound for a value that lies within 1e-5 of the range from it.
      return ends.map((value) => +number(value, digitsFor(Math.abs(value), 1e-5 * (known.at(-1) - known[0]))));
    },
    shares(low, high) {
      const bounds = [low - slack, end == null ? high + slack : high - slack];
      const [before, within] = bounds.map((bound) => known.filter((value) => value <= bound).length);
      return [before / count, within / count];
    },
  };
}

/** Ticks are in multiples of `unit`. */
export function linearScale(name, title, [least, most], unit = 1) {
  const margin = 0.03 * (most - least || Math.abs(most) || 1);
  const [low, size] = [least - margin, most - least + 2 * margin];
  const place = (value) => (value - low) / size;
  const digits = digitsFor(Math.abs(most), size / 20);
  return {
    name,
    title,
    span: (from, to = from) => [place(Math.min(from, to)), place(Math.max(from, to))],
    ticks: (count) => roundTicks(low, size, count, unit),
    between: (...shares) => shares.map((share) => +number(clamped(low + share * size, least, most), digits - 1)),
    shares: (...ends) => ends.map((end) => clamped(place(end))),
  };
}
