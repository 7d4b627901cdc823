// Finds a design's gap and its guided range: in the sweep that it came from if that has them, and else by a small job.

import { check, finished, get, post } from "../api.js";
import { duration } from "../dom.js";
import { length } from "../geometry.js";
import { CENTRE, FREQUENCIES, givenIn, omegaIn } from "../measures.js";
import { baseSpec, jobAbout, partnerOf, partnerText, targetOf, usualPartner } from "./subject.js";

const USUAL_BANDS = 6;
// A longer job is not started until it is asked for.
const UNASKED_SECONDS = 45;

/** The design as a `gaps` job with these keys describes it. */
async function solved(job, design, keys, asked) {
  if (!asked) {
    const { estimate } = await check({ ...baseSpec("gaps", job, design), ...keys });
    if (estimate?.seconds > UNASKED_SECONDS)
      throw Object.assign(new Error(`This takes about ${duration(estimate.seconds)}.`), { isLong: true });
  }
  const made = await finished(await jobAbout("gaps", job, design, keys));
  return get(`/jobs/${made.id}/designs/0`);
}

/** The design that a job follows from, if it is the same crystal in the same model. Any job may claim to follow it. */
async function originOf(job, design) {
  const route = `/jobs/${job.follows.job}`;
  const [head, origin] = await Promise.all([get(route), get(`${route}/designs/${job.follows.design}`)]);
  const physics = ({ spec }, { cell, mask, host, crystal }) =>
    JSON.stringify([spec.model, spec.wave, spec.length_unit, cell, mask, host, crystal.materials]);
  return physics(head, origin) === physics(job, design) && origin;
}

/** The spec that the editor's routes take: a design and its partner. Its layout and frequency only make it valid. */
export const editorSpec = (job, design, context) => ({
  ...baseSpec("scatter", job, design),
  partner: partnerOf(context, design),
  layouts: [{ rows: ["A"] }],
  frequencies: 1 / length(design.cell.lattice[0]),
});

/** The partner's `cell`, or the `errors` in what was typed. A design that has no partner has neither. */
export const partnerCell = async (job, design, context) =>
  partnerOf(context, design) ? post("/partners", JSON.stringify(editorSpec(job, design, context))) : { errors: [] };

/** The layouts that can be made of a design and its partner, each with its `name`, `side`, `rows` and `source`. */
export const readyLayouts = async (job, design, context, across) =>
  (await post(`/layouts?across=${across}`, JSON.stringify(editorSpec(job, design, context)))).layouts;

/** The layout of that name on the wanted side of the interface, or else on any side. */
export const layoutNamed = (layouts, name, side) =>
  layouts.find((each) => each.name === name && each.side === side) ?? layouts.find((each) => each.name === name);

const isOpen = ({ state }) => state === "open";

/** The gap that was asked for, or else the one that includes the target frequency, guides best or is widest. */
function chosenGap(gaps, number, omega) {
  const open = gaps.filter(isOpen);
  const merit = (gap) => [gap.lower < omega && omega < gap.upper, gap.guided_relative ?? 0, gap.upper - gap.lower];
  const order = (a, b) => merit(b).reduce((found, value, k) => found || value - merit(a)[k], 0);
  return gaps.find(({ gap }) => gap === number) ?? open.toSorted(order)[0];
}

/** The user's target as an Ω of this design, if they have one. */
export function targetOmega(job, design, context) {
  const hertz = targetOf(job, context);
  return hertz && design.hertz_per_omega ? hertz / design.hertz_per_omega : firstOmega(job.spec, CENTRE, design);
}

/** The first value that a spec has under one of these keys, as an Ω of this design. */
function firstOmega(spec, keys, design) {
  const { measure, value } = givenIn(spec, keys);
  return measure && omegaIn(design, measure, [value.start ?? value].flat()[0]);
}

/**
 * `gap` is an entry of `gaps`, as `/designs/{design}` gives them, and is undefined if none is open or asked for.
 * `warning` is what the solver said. `asked` lets a long job run.
 */
export async function gapOf(job, design, context, asked = true) {
  let known = (!design.gaps && job.follows && (await originOf(job, design))) || design;
  const number = +context.gap || job.spec.gap || known.best_gap || undefined;
  // A design that its map has not solved yet is searched over the same bands as the rest of that map.
  const searched = job.kind === "gaps" ? job.spec.bands : Math.max(job.spec.bands ?? 0, USUAL_BANDS);
  if (!known.gaps || known.gaps.length < number)
    known = await solved(job, design, { bands: number ? number + 1 : searched }, asked);
  const gap = chosenGap(
    known.gaps,
    number,
    targetOmega(job, design, context) ?? firstOmega(job.spec, FREQUENCIES, design),
  );
  return { gap, gaps: known.gaps, warning: known.reason, guidesWith: known.partner && usualPartner(known) };
}

/** As `gapOf`. If the gap is open and there is a partner, it also has `guided_lower`, `guided_side` and the rest. */
export async function guidedOf(job, design, context, asked = true) {
  const found = await gapOf(job, design, context, asked);
  const { gap, guidesWith } = found;
  if (!gap || !isOpen(gap)) return found;
  const partner = partnerOf(context, design);
  if (!partner)
    return { ...found, gap: Object.fromEntries(Object.entries(gap).filter(([name]) => !name.startsWith("guided"))) };
  if (guidesWith === partnerText(context, design) && "guided_relative" in gap) return found;
  const guided = await solved(job, design, { bands: gap.gap + 1, guiding: true, partner }, asked);
  return { ...found, gap: { ...gap, ...guided.gaps[gap.gap - 1] }, warning: guided.reason };
}
