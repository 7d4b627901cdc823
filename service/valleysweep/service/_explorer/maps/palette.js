// The colours of a map's marks, and the key to them.

import { h, key } from "../dom.js";
import { range } from "../geometry.js";
import { extent } from "./scales.js";

const SHADES = 128;
export const WARNED = "#f0b429";

/** The colour and the words of a mark that has no shade. Invalid ones are hatched, since the shades pass through grey. */
export const STATES = {
  invalid: ["repeating-linear-gradient(135deg, #7d848d 0 1.5px, white 0 4px)", "invalid"],
  closed: ["#e2e5e9", "no gap"],
  "filtered out": ["#cbbfe0", "gap, filtered out"],
  failed: ["#e0218a", "failed"],
  pending: ["#d9ead3", "not solved yet"],
  unguided: ["#fff7cf", "gap that does not guide"],
  open: ["#000000", "gap with no value for this quantity"],
};

function shadeAt(stops, share) {
  const place = share * (stops.length - 1);
  const [below, above] = [Math.floor(place), Math.ceil(place)].map((stop) => stops[stop][1]);
  const channel = (colour, k) => parseInt(colour.slice(1 + 2 * k, 3 + 2 * k), 16);
  const mixed = (k) => Math.round(channel(below, k) + (place % 1) * (channel(above, k) - channel(below, k)));
  return `rgb(${[0, 1, 2].map(mixed)})`;
}

function hatching() {
  const pen = h("canvas", { width: 8, height: 8 }).getContext("2d");
  pen.fillStyle = "white";
  pen.fillRect(0, 0, 8, 8);
  pen.strokeStyle = "#7d848d";
  pen.stroke(new Path2D("M-1,1l2,-2M0,8l8,-8M7,9l2,-2"));
  return pen.createPattern(pen.canvas, "repeat");
}

/** The shades span what is shown, so that a refined map uses them all. Those of a valley Chern number are symmetric about 0. */
export function paletteOf({ panels, warned }, quantity, scales) {
  const stateOf = ({ state, value }) =>
    value == null ? state : value === 0 && quantity.name === "guided" ? "unguided" : null;
  const [states, values, doubted] = [new Set(), [], new Set(warned)];
  let isWarned = false;
  for (const { marks } of panels)
    for (const mark of marks) {
      const state = stateOf(mark);
      if (state) states.add(state);
      else values.push(mark.value);
      isWarned ||= doubted.has(mark.design);
    }
  const [[least, most], isSigned] = [extent([values]), quantity.name === "valley_chern"];
  const reach = Math.max(-least, most, 0.5);
  const [low, high] = isSigned ? [-reach, reach] : [least < most ? least : Math.min(least, 0), most];
  const stops = isSigned ? scales.vik : scales.widths;
  const [shades, hatch] = [range(0, SHADES).map((k) => shadeAt(stops, k / SHADES)), hatching()];
  const digits = range(3, 8).find((each) => quantity.write(low, each) !== quantity.write(high, each));
  const bar = h("i.bar", { style: `background: linear-gradient(90deg, ${stops.map(([, colour]) => colour)})` });
  return {
    isWarned: ({ design }) => isWarned && doubted.has(design),
    fillOf(mark) {
      const state = stateOf(mark);
      if (state) return state === "invalid" ? hatch : STATES[state][0];
      return shades[Math.round((SHADES * (mark.value - low)) / (high - low || 1))];
    },
    keys: [
      values.length > 0 &&
        h(
          "p.key.scale",
          `${quantity.heading}:`,
          h("span.key", quantity.write(low, digits), bar, quantity.write(high, digits)),
        ),
      Object.keys(STATES).map((state) => states.has(state) && key(...STATES[state])),
      isWarned && key(`linear-gradient(225deg, ${WARNED} 40%, white 0)`, "has a warning"),
    ],
  };
}
