// From one design to its bands, interface, array and the rest. Each is a small job of its own.

import { digest, get, queryOf } from "../api.js";
import { resumed } from "../array/aside.js";
import { firstArray } from "../array/first.js";
import { forgetUnsolved, hasUnsolved } from "../array/unsolved.js";
import { gapOf } from "./facts.js";
import { baseSpec, contextOf, isStopBand, jobAbout, partnerOf } from "./subject.js";

const LAST_ARRAY = "valleysweep-array-";

const refusal = (field, cause) => Object.assign(new Error(cause), { problems: [{ field, cause }] });

function partnerNeeded(context, design) {
  const partner = partnerOf(context, design);
  if (!partner)
    throw refusal("partner", `${design.mask} is its own opposite, so give a partner for the other side of the interface`);
  return partner;
}

/** The gap, widened on each side by a fraction of its width; or nothing, if there is no gap. */
async function aboutTheGap(job, design, context, margin) {
  const { lower, upper } = (await gapOf(job, design, context)).gap ?? {};
  return lower ? [Math.max(lower / 2, lower - margin * (upper - lower)), upper + margin * (upper - lower)] : undefined;
}

/** Each kind's own keys. They are chosen to finish in seconds. */
const KEYS = {
  bands: (job, design, { gap }) => ({ bands: Math.max(4, (+gap || 4) + 2) }),
  modes: (job, design, { gap }) => ({ bands: Math.max(4, (+gap || 0) + 1) }),
  berry: (job, design, { gap }) => ({ gap: +gap || undefined, grid: 36 }),
  interface: (job, design, context) => ({
    partner: partnerNeeded(context, design),
    gap: isStopBand(job, context) ? 0 : +context.gap || undefined,
    field_rows: 4,
  }),
  ribbon: async (job, design, context) => ({
    partner: partnerNeeded(context, design),
    cells: 6,
    phases: { start: 0, stop: Math.PI, num: 25 },
    window: await aboutTheGap(job, design, context, 0.25),
  }),
  async complex_bands(job, design, context) {
    const [start, stop] = (await aboutTheGap(job, design, context, 0.5)) ?? [];
    if (!start) throw refusal("", "this design has no gap in which waves decay");
    return { frequencies: { start, stop, num: 81 }, waves: 4 };
  },
  scatter: firstArray,
};

/** A kind's usual job about a design. */
export const jobOf = async (kind, job, design, context) =>
  jobAbout(kind, job, design, await KEYS[kind](job, design, context));

const arrayKey = (job, design, { gap }) =>
  LAST_ARRAY + digest([{ ...baseSpec("scatter", job, design), name: "" }, `${gap ?? ""}`]);

/** Keeps the address of a design's array, for a return to it. One that is only looked at displaces no unsolved painting. */
export function keepArray(page, job, design) {
  function keep() {
    const key = arrayKey(job, design, page.params);
    const [last] = JSON.parse(localStorage.getItem(key)) ?? [];
    if (hasUnsolved(job.id) || !hasUnsolved(last)) localStorage.setItem(key, JSON.stringify([job.id, page.params]));
  }
  page.events.addEventListener("change", keep);
  keep();
}

/** The address that `keepArray` kept, unless its job has been deleted. A cancelled job is resumed. */
async function lastArray(job, design, context) {
  const [id, params] = JSON.parse(localStorage.getItem(arrayKey(job, design, context))) ?? [];
  const exists = id && (await get("/jobs", { search: id, limit: 1 })).total;
  if (!exists) return forgetUnsolved(id);
  await resumed(await get(`/jobs/${id}`));
  const { scale = params.scale, scale_unit = params.scale_unit } = context;
  return `#/jobs/${id}${queryOf({ ...params, ...contextOf(context), scale, scale_unit })}`;
}

/** Goes to a kind's page for this design. */
export async function follow(kind, job, design, context) {
  const start = location.href.split("?")[0];
  const kept = kind === "scatter" && (await lastArray(job, design, context));
  const made = kept || (await resumed(await jobOf(kind, job, design, context)));
  if (location.href.split("?")[0] === start) location.hash = kept || `#/jobs/${made.id}${queryOf(context)}`;
}
