// What the address asks of a map, checked against what the job has, and the queries that follow from it.

import { lightInverse, measureOf, measuresOf } from "../units.js";
import { quantityOf } from "./quantities.js";
import { targetOn } from "./target.js";

// No swept value can have these names.
export const [MASK, FREQUENCY] = [".mask", ".frequency"];

/** In the address: the box's ranges, the mask that it was drawn on, and whether it takes the other masks too. */
export const NO_BOX = { box: null, box_on: null, box_all: null };

/** The parts of `a:1:2,b:3` that name one of `values` and give numbers, as in { a: [1, 2], b: [3] }. */
export function numbersByName(text, values) {
  const parts = (text ?? "").split(",").map((part) => part.split(":"));
  const isSound = ([name, ...numbers]) =>
    values.some((value) => value.name === name) && numbers.every((each) => each && Number.isFinite(+each));
  return Object.fromEntries(parts.filter(isSound).map(([name, ...numbers]) => [name, numbers.map(Number)]));
}

export const textOf = (byName) =>
  Object.entries(byName)
    .map((entry) => entry.flat().join(":"))
    .join(",");

export const headingOf = ({ name, unit }) => (unit ? `${name} (${unit})` : name);

/** An address with `along` alone has masks down the side. */
function axesOf({ along, up }, values, together) {
  const names = values.map(({ name }) => name);
  const [first = names[0] ?? FREQUENCY, second = MASK] = together;
  const x = [...names, FREQUENCY].includes(along) ? along : first;
  const y = [...names, FREQUENCY, MASK].includes(up) ? up : along ? MASK : second;
  return [x, y === x ? MASK : y];
}

/** `contains` is in the measure `in`. Without that it is in hertz if the job has a `wave_speed`, and else in Ω. */
function containedOf(params, spec, shown) {
  const value = +params.contains;
  if (!(value > 0 && value < Infinity)) return { measure: shown };
  const name = measuresOf(spec).includes(params.in) ? params.in : spec.wave_speed ? "hz" : "omega";
  if (name !== shown.name && [name, shown.name].every((each) => ["hz", "wavelength"].includes(each)))
    return { measure: shown, value: lightInverse(spec, value) };
  return { measure: measureOf(spec, name), value };
}

/** `sweep` is the reply of `/sweep`. */
export function choicesOf(params, spec, sweep) {
  const [measure, values] = [measureOf(spec), sweep.values.filter(({ count }) => count > 1)];
  const [x, y] = axesOf(params, values, sweep.together);
  const colour = quantityOf(params.metric, spec, sweep) ?? quantityOf(sweep.rank, spec, sweep);
  const rank = colour.ranks ? colour : quantityOf(sweep.rank, spec, sweep);
  const others = values.filter(({ name, swept, listed }) => swept && listed && name !== x && name !== y);
  const isTaken = ([name, [value, ...more]]) =>
    !more.length && others.find((each) => each.name === name).listed.includes(value);
  const held = Object.fromEntries(Object.entries(numbersByName(params.hold, others)).filter(isTaken));
  const gap = Number.isInteger(+params.gap) && params.gap >= 1 && params.gap < spec.bands ? +params.gap : null;
  const contained = containedOf(params, spec, measure);
  const contains =
    contained.measure.name === "wavelength"
      ? { contains_hz: contained.value && lightInverse(spec, contained.value) }
      : { [`contains${contained.measure.suffix}`]: contained.value };
  const filter = { gap, ...contains, hold: textOf(held), width_in: measure.suffix.slice(1) };
  const valueOf = (name) => values.find((each) => each.name === name);
  return {
    x,
    y,
    values,
    valueOf,
    measure,
    colour,
    rank,
    others,
    held,
    gap,
    contained,
    filter,
    target: targetOn(params, spec),
  };
}
