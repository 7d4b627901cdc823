// The array that a design is first shown in: a straight guide on the side that guides, across its guided range.

import { check } from "../api.js";
import { layoutNamed, partnerCell, readyLayouts } from "../design/facts.js";
import { baseSpec, partnerOf, targetOf } from "../design/subject.js";
import { linspace } from "../geometry.js";
import { spacingOf } from "./painting.js";
import { guidingGap, sideOf } from "./partner.js";
import { nameOf, PIXELS, sweepKeys } from "./spec.js";

// Transmittances are read to a tenth of a percent, and a finer tolerance takes far longer among crowded inclusions.
const FINEST_TOLERANCE = 1e-3;
// A mode reaches further from its interface in a narrow gap, so the radius in cells is this over the gap's relative width.
const REACH = 1.7;
const [LEAST_RADIUS, MOST_RADIUS] = [13, 17];
// The job has the largest of these numbers of frequencies whose estimated time on one core is within the limit.
const [COUNTS, CORE_SECONDS] = [[9, 7, 5], 12];
// At the ends of its range a mode is slow or loosely bound, and needs longer arms. So this fraction of it is swept.
const SWEPT = 0.75;

/** An odd number of round values about the middle of a range, moved as little as puts one on a `target`, if given. */
function across(range, count, target) {
  const [lower, upper] = [Math.min(range[0], target ?? Infinity), Math.max(range[1], target ?? 0)];
  const step = (SWEPT * (upper - lower)) / (count - 1);
  const digit = 10 ** Math.floor(Math.log10(step) - 1);
  const rounded = (value, to) => Math.round(value / to) * to;
  const [middle, half] = [rounded((lower + upper) / 2, 5 * digit), (rounded(step, digit) * (count - 1)) / 2];
  const misses = linspace(middle - half, middle + half, count).map((value) => (target ? target - value : 0));
  const [shift] = misses.sort((a, b) => Math.abs(a) - Math.abs(b));
  return [middle - half + shift, middle + half + shift, count];
}

/** The keys of its `scatter` job, beside those of `baseSpec`. */
export async function firstArray(job, design, context) {
  const { cell, errors } = await partnerCell(job, design, context);
  if (errors.length) throw Object.assign(new Error(errors[0].cause), { problems: errors });
  const gap = await guidingGap(job, design, context, true);
  const radius = Math.min(Math.max(Math.round(REACH / (gap?.relative ?? 1)), LEAST_RADIUS), MOST_RADIUS);
  const layouts = await readyLayouts(job, design, context, 2 * radius + 1);
  const isVacant = /^V+$/.test(cell?.mask);
  const preferred = [isVacant && "channel", "straight", "uniform"];
  const { name, rows, source: at } = preferred.map((each) => layoutNamed(layouts, each, sideOf(gap))).find(Boolean);
  const guides = sideOf(gap) != null && !isVacant;
  const keys = {
    name: nameOf(job, design, name),
    partner: partnerOf(context, design),
    tolerance: Math.max(job.spec.tolerance, FINEST_TOLERANCE),
    layouts: [{ rows }],
    sources: [at ? { line: { at } } : { plane_wave: { from_degrees: 180 } }],
    field: { resolution: PIXELS },
    transmittance: (gap && at && true) || undefined,
  };
  if (!gap) return { ...keys, ...sweepKeys(design, withoutGap(design)) };
  const scale = design.per_omega.hz ?? 1;
  const [lower, upper] = guides ? [gap.guided_lower, gap.guided_upper] : [gap.lower, gap.upper];
  const wanted = design.per_omega.hz && targetOf(job, context);
  const target = gap.lower * scale < wanted && wanted < gap.upper * scale ? wanted : undefined;
  for (const count of COUNTS) {
    const [from, to] = across([lower * scale, upper * scale], count, target);
    const swept = { ...keys, ...sweepKeys(design, [from / scale, to / scale, count]) };
    if (count === COUNTS.at(-1)) return swept;
    const { estimate } = await check({ ...baseSpec("scatter", job, design), ...swept });
    if (estimate?.core_seconds <= CORE_SECONDS) return swept;
  }
}

/** One frequency, at which a wavelength is two cells long. */
function withoutGap({ cell }) {
  const omega = +(Math.PI / spacingOf(cell)).toPrecision(3);
  return [omega, omega, 1];
}
