// What the jobs about one design share: its keys, its partner, and the context that is passed on in the address.

import { get, jobFor } from "../api.js";
import { centreHertz } from "../units.js";

export const TITLES = {
  bands: "Bands",
  interface: "Interface",
  scatter: "Array",
  modes: "Modes",
  berry: "Berry curvature",
  ribbon: "Ribbon",
  complex_bands: "Complex bands",
  gaps: "Verdict",
};

const CONTEXT = ["from", "back", "gap", "lower", "upper", "partner", "target", "measure", "scale", "scale_unit"];

/**
 * The way back; the gap that was chosen, with its edges in Ω; the partner; the user's `target` in hertz; the measure of
 * frequencies; and the size at which a length of 1 is drawn.
 */
export const contextOf = (params) => Object.fromEntries(CONTEXT.map((name) => [name, params[name]]));

/** The frequency at which the user wants a design to work, in hertz, if they have given one. */
export const targetOf = (job, { target }) => centreHertz(job.spec) ?? (+target > 0 ? +target : undefined);

/** Whether the chosen gap is the stop band under band 1, which only an interface job takes. */
export const isStopBand = (job, { gap }) => `${gap ?? job.spec.gap}` === "0";

/** The design's mask and the swept values that chose it, even in a job that has it alone. */
export const labelOf = (job, design) => (job.designs === 1 && job.follows?.label) || design.label;

/** What every job about this design has in common. */
export function baseSpec(kind, job, design) {
  const { model, tolerance, order, wave_speed, wave, length_unit } = job.spec;
  return {
    kind,
    name: `${TITLES[kind]} of ${labelOf(job, design)}`.slice(0, 200),
    crystal: design.crystal,
    model: model === "plane_wave" ? "point" : model,
    tolerance,
    order,
    wave_speed,
    wave,
    length_unit,
    host: design.host ?? undefined,
  };
}

/** An array is solved at a loose tolerance, which must not pass on to the other jobs about its design. */
export async function withFirstTolerance(job) {
  if (job.kind !== "scatter" || !job.follows) return job;
  const { spec } = await get(`/jobs/${job.follows.job}`);
  return { ...job, spec: { ...job.spec, tolerance: Math.min(spec.tolerance, job.spec.tolerance) } };
}

/** The job of `baseSpec` and these keys. It is listed under the design, and is solved only once. */
export const jobAbout = (kind, job, design, keys) =>
  jobFor(
    { ...baseSpec(kind, job, design), ...keys },
    { follows: job.follows?.job ?? job.id, design: (job.follows ?? design).design },
  );

/** As text: the job's own partner, or else the opposite mask or cell. It is empty if there is none. */
export function usualPartner({ partner, opposite, has_opposite_cell }) {
  if (partner && partner !== "opposite") return typeof partner === "string" ? partner : JSON.stringify(partner);
  return opposite ?? (has_opposite_cell ? "opposite" : "");
}

/** As text: the partner that the user has typed, or else the usual one. */
export const partnerText = (context, design) => context.partner?.trim() || usualPartner(design);

/** The partner as a spec takes it. A block of changes is written as JSON; what does not parse is left for the service to refuse. */
export function partnerOf(context, design) {
  const text = partnerText(context, design);
  try {
    return text.startsWith("{") ? JSON.parse(text) : text || undefined;
  } catch {
    return text;
  }
}
