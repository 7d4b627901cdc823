// The controls that lay out a whole array at once: its size, and the ready shapes that the service makes.

import { layoutNamed, readyLayouts } from "../design/facts.js";
import { action, field, fill, h } from "../dom.js";
import { valueOf } from "./drive.js";
import { acrossOf, disc, paintOf } from "./painting.js";
import { resized } from "./resize.js";

export const [LEAST_ACROSS, MOST_ACROSS] = [5, 81];

function wholeSize(text) {
  if (Number.isInteger(+text) && +text >= LEAST_ACROSS && +text <= MOST_ACROSS) return +text;
  throw new Error(`must be a whole number from ${LEAST_ACROSS} to ${MOST_ACROSS}`);
}

/** `partner` is a `partnerWatch`, and `onlay` is given the places that can be painted. */
export function readyControls(job, design, draft, partner, onlay) {
  const shapes = h(".row", { role: "group", "aria-label": "Ready shapes" });
  const size = h("input", { inputmode: "numeric", onchange: () => resize(valueOf(size, wholeSize)) });
  const fetched = new Map();
  let [across, offered, side, steps, findingSide] = [0, null, undefined, Promise.resolve(), null];

  async function layoutsAt(width) {
    const { text } = await partner.follow();
    const key = `${width} ${text}`;
    if (!fetched.has(key)) fetched.set(key, await readyLayouts(job, design, { partner: text }, width));
    return fetched.get(key);
  }

  /** Steps wait for the service, but must take effect in the order in which the user asked for them. */
  const inTurn = (step) => (steps = steps.then(step, step));
  const isDraft = ({ rows }) => rows.join("-") === draft.now.paint;
  const take = ({ rows, source }, gesture) =>
    draft.change({ paint: rows.join("-"), ...(source && { at: source }) }, gesture);

  function lay(wanted) {
    size.value = wanted;
    size.setCustomValidity("");
    if (wanted !== across) onlay(disc(design.cell, (across = wanted)));
  }

  /** A ready shape is made afresh, so that its arms stay straight and its source stays at the edge. */
  function resize(wanted) {
    if (!wanted) return draft.change({});
    return inTurn(async () => {
      // If the service does not answer, the painting is resized like any other.
      const [before, after] = await Promise.all([across, wanted].map(layoutsAt)).catch(() => [[], []]);
      const shape = before.find(isDraft);
      lay(wanted);
      if (shape) take(layoutNamed(after, shape.name, shape.side));
      else draft.change({ paint: paintOf(resized(design.cell, draft.cells(), wanted)) });
    });
  }

  /** The shape is shown at once, and is exchanged if the other side of the interface then proves to be the guide. */
  async function start(name) {
    const gesture = {};
    const [layouts, guess] = await inTurn(async () => {
      const layouts = await layoutsAt(across);
      const guess = layoutNamed(layouts, name, side);
      if (guess) take(guess, gesture);
      return [layouts, guess];
    });
    if (guess?.side == null || !layouts.some((other) => other.side === 1 - guess.side)) return;
    findingSide = partner.side().then((found) => {
      side = found;
      if (isDraft(guess)) take(layoutNamed(layouts, name, side), gesture);
    });
    await findingSide;
  }

  async function offerShapes() {
    const layouts = await layoutsAt(across);
    const names = layouts.filter((each) => [layouts[0].side, null].includes(each.side)).map(({ name }) => name);
    const button = (name) => action("button.small", name[0].toUpperCase() + name.slice(1), () => start(name));
    fill(shapes, h("span.hint", "Start from"), names.map(button));
  }

  /** `afresh` fits the size to the draft. */
  function show(afresh) {
    if (afresh) lay(Math.max(acrossOf(design.cell, draft.cells()), LEAST_ACROSS));
    if (offered === (offered = partner.pair().B)) return;
    side = undefined;
    inTurn(offerShapes).catch(() => (offered = null));
  }

  /** Waits for all that was asked for, and gives the name of the ready shape that the draft then is, if it is one. */
  async function settledName() {
    await Promise.allSettled([steps]);
    await Promise.allSettled([findingSide]);
    return (await layoutsAt(across)).find(isDraft)?.name;
  }

  return { shapes, size: field("Cells across", size), resize, show, settledName };
}
