// Fetches a map, whatever its axes, as panels of marks.
//
// A panel is a class of masks, with the scales `x` and `y`; a strip has no `y`. A mark has its `design`, `gap`, `state`
// and `value`, and the two shares that it spans along `x` and along `y`. Where marks overlap, the best comes first.

import { get } from "../api.js";
import { FREQUENCY, headingOf, MASK } from "./choices.js";
import { extent, linearScale, stepScale } from "./scales.js";

const [MOST_STRIPS, MOST_PANELS] = [40, 24];
const WHOLE = [0, 1];
// With more values than this, the spans of a frequency map stand at their true places.
const MOST_STEPS = 400;

async function strips(route, { x, valueOf, colour, rank, filter }) {
  const query = { ...filter, along: x, metric: rank.name };
  const found = await get(`${route}/gap-map/grid`, { ...query, colour: colour.column, limit: MOST_STRIPS });
  const isMerged = found.merged > 1;
  const scale = stepScale(x, headingOf(valueOf(x)), found.values, isMerged ? valueOf(x).max : undefined);
  const marksOf = (j) =>
    found.values.map((at, i) => ({
      design: found.design[j][i],
      gap: found.lower[j][i] == null ? 0 : found.gap[j][i],
      state: found.states[found.state[j][i]],
      value: found.value[j][i],
      x: scale.span(at),
      y: WHOLE,
    }));
  return {
    panels: found.classes.map((own, j) => ({
      ...own,
      x: scale,
      marks: marksOf(j).filter(({ design }) => design >= 0),
    })),
    total: found.total_classes,
    bestOver: found.best_over,
    isMerged,
    warned: found.warned,
    picture: ["gap-map", { ...query, sort: rank.name, colour: colour.column }],
  };
}

async function planes(route, { x, y, valueOf, colour, rank, filter }) {
  const query = { ...filter, x, y, sort: rank.name, colour: colour.column };
  const found = await get(`${route}/parameter-map`, { ...query, limit: MOST_PANELS });
  function panelOf(own) {
    const isGrid = own.layout === "grid";
    const scaleOf = (name, values) =>
      (isGrid ? stepScale : linearScale)(name, headingOf(valueOf(name)), isGrid ? values : extent([values]));
    const [across, up] = [scaleOf(x, own.x), scaleOf(y, own.y)];
    const [xs, ys] = [own.x.map((at) => across.span(at)), own.y.map((at) => up.span(at))];
    const [design, gap, state, value] = [own.design, own.gap, own.state, own.value].map((each) => each.flat());
    const marks = design.map((number, k) => ({
      design: number,
      gap: gap[k],
      state: found.states[state[k]],
      value: value[k],
      x: xs[k % xs.length],
      y: ys[isGrid ? Math.floor(k / xs.length) : k],
    }));
    const { family, masks, best } = own;
    return { family, masks, best: best?.design, x: across, y: up, marks: marks.filter((mark) => mark.design >= 0) };
  }
  return {
    panels: found.panels.map(panelOf),
    total: found.total_panels,
    bestOver: found.best_over,
    warned: found.warned,
    picture: ["parameter-map", query],
  };
}

async function spans(route, { x, y, valueOf, measure, colour, rank, filter }) {
  const value = valueOf(x) ?? valueOf(y);
  const query = { ...filter, along: value?.name, sort: rank.name };
  const more = { edges_in: filter.width_in, colour: colour.column, limit: value ? MOST_PANELS : MOST_STRIPS };
  const found = await get(`${route}/gap-map/spans`, { ...query, ...more });
  const ends = extent(found.classes.flatMap(({ lower, upper }) => [lower, upper]));
  const { scale, symbol } = measure.unitNear(ends[1]);
  const frequency = linearScale(FREQUENCY, symbol ? `${measure.title} (${symbol})` : measure.title, ends, scale);
  // A listed value keeps its step even where it has no gap.
  const isStepped = value?.swept && value.listed?.length <= MOST_STEPS;
  const other =
    value &&
    (isStepped
      ? stepScale(value.name, headingOf(value), value.listed)
      : linearScale(value.name, headingOf(value), [value.min, value.max]));
  const nearest = new Map();
  const listed = (at) => {
    if (!nearest.has(at))
      nearest.set(
        at,
        value.listed.reduce((best, each) => (Math.abs(each - at) < Math.abs(best - at) ? each : best)),
      );
    return nearest.get(at);
  };
  const inOrder = (ofFrequency, ofOther) =>
    x === FREQUENCY ? { x: ofFrequency, y: ofOther } : { x: ofOther, y: ofFrequency };
  const panelOf = (own) => ({
    family: own.family,
    masks: own.masks,
    sketch: own.sketch,
    overlaps: true,
    ...inOrder(frequency, other),
    marks: own.design.map((design, k) => ({
      design,
      gap: own.gap[k],
      state: "open",
      value: own.value[k],
      ...inOrder(
        frequency.span(own.lower[k], own.upper[k]),
        other ? other.span(isStepped ? listed(own.along[k]) : own.along[k]) : WHOLE,
      ),
    })),
  });
  return {
    panels: found.classes.map(panelOf),
    total: found.total_classes,
    bestOver: [],
    isOfGaps: true,
    warned: found.warned,
    picture: ["gap-map", { ...query, chart: "edges", colour: colour.column, edges_in: filter.width_in }],
  };
}

/** `picture` is the route and the query of the figure that is most like it. */
export function fetchMap(route, choices) {
  const fetcher = [choices.x, choices.y].includes(FREQUENCY) ? spans : choices.y === MASK ? strips : planes;
  return fetcher(route, choices);
}
