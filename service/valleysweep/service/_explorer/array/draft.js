// A draft is the user's unsolved changes to an array. It is kept in the address and in the browser, and can be undone.

import { cellsIn, hasInterface, paintOf } from "./painting.js";
import { keepUnsolved, unsolvedOf } from "./unsolved.js";

// Browsers bound how often an address may change, and a held key changes the draft many times.
const REMEMBER_MILLISECONDS = 150;

const numbers = (text) => text.split(";").map((part) => (part.trim() ? +part : NaN));
const isPair = (value) => Array.isArray(value) && value.length === 2 && value.every(Number.isFinite);
const isDefect = (each) => isPair(each?.cell) && (!each.shift || isPair(each.shift));

/** For each part of a draft, its text in the address, and its value from that text; undefined if that makes no sense. */
const PARTS = {
  /** The rows of the picture, joined by hyphens. */
  paint: [String, (text) => (/^[AB.]+(-[AB.]+)*$/.test(text) ? text : undefined)],
  /** The point of a line source, or null for any other source. */
  at: [(at) => (at ?? ["", ""]).join(";"), (text) => (text === ";" ? null : [numbers(text)].find(isPair))],
  /** The first Ω, the last, and how many. An address may give one Ω alone. */
  omega: [
    (sweep) => sweep.join(";"),
    (text) => {
      const [from, to = from, count = 1] = numbers(text);
      return from > 0 && to > 0 && count >= 1 ? [from, to, Math.round(count)] : undefined;
    },
  ],
  defects: [
    JSON.stringify,
    (text) => {
      try {
        return [JSON.parse(text)].find((list) => list.every(isDefect));
      } catch {
        return undefined;
      }
    },
  ],
  shares: [String, (text) => ({ true: true, false: false })[text]],
  tolerance: [String, (text) => (+text > 0 ? +text : undefined)],
};

const NO_DRAFT = Object.fromEntries(Object.keys(PARTS).map((name) => [name, null]));

function solvedOf({ spec }, found) {
  const cells = new Map(found.cells.map((place, k) => [`${place}`, found.switched[k] ? "B" : "A"]));
  const omegas = found.omegas.toSorted((a, b) => a - b);
  return {
    paint: paintOf(cells),
    at: spec.sources?.[found.source].line?.at ?? null,
    omega: [omegas[0], omegas.at(-1), omegas.length],
    defects: spec.layouts[found.layout].defects ?? [],
    shares: Boolean(spec.transmittance) || !hasInterface(cells),
    tolerance: spec.tolerance,
  };
}

/** `onchange(byHistory)` is told of each change. `found` is a reply of `/field`. */
export function draftOf(page, job, design, found, onchange) {
  const solved = solvedOf(job, found);
  const textOf = (state, name) => PARTS[name][0](state[name]);
  const differing = (a, b) => Object.keys(PARTS).filter((name) => textOf(a, name) !== textOf(b, name));
  const place = [design.design, found.layout, found.source].join();
  // An address with changes of its own is shown as it was shared.
  const texts = Object.keys(PARTS).some((name) => page.params[name]) ? page.params : unsolvedOf(job.id, place);
  const given = Object.entries(PARTS).map(([name, [, read]]) => [name, texts[name] ? read(texts[name]) : undefined]);
  const [past, future] = [[], []];
  let [timer, lastGesture] = [null, null];

  const changes = () => Object.fromEntries(draft.changed().map((name) => [name, textOf(draft.now, name)]));
  const remember = () => page.remember({ ...NO_DRAFT, ...changes() });
  function become(state, byHistory) {
    draft.now = state;
    keepUnsolved(job.id, place, changes());
    if (timer === null) remember();
    clearTimeout(timer);
    timer = setTimeout(() => ((timer = null), remember()), REMEMBER_MILLISECONDS);
    onchange(byHistory);
  }
  const step = (from, to) => () => from.length && (to.push(draft.now), (lastGesture = null), become(from.pop(), true));
  const draft = {
    solved,
    now: { ...solved, ...Object.fromEntries(given.filter(([, value]) => value !== undefined)) },
    cells: () => cellsIn(draft.now.paint),
    /** The names of the parts that are not as they were solved. */
    changed: () => differing(draft.now, solved),
    /** Changes in a row that name the same `gesture`, as those of a stroke do, are undone together. */
    change(parts, gesture) {
      const state = { ...draft.now, ...parts };
      if (!differing(state, draft.now).length) return onchange(false);
      if (!gesture || gesture !== lastGesture) past.push(draft.now);
      [future.length, lastGesture] = [0, gesture];
      become(state, false);
    },
    discard: () => (past.push(draft.now), (future.length = 0), (lastGesture = null), become(solved, true)),
    /** Once another job solves these changes, this array no longer keeps them. */
    handOver: () => keepUnsolved(job.id, place, {}),
    undo: step(past, future),
    redo: step(future, past),
    canUndo: () => past.length > 0,
    canRedo: () => future.length > 0,
  };
  // What came with the address can be undone too.
  if (draft.changed().length) past.push(solved);
  remember();
  return draft;
}
