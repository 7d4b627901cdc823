// The spec that solves a draft: that of the job, with only what the user has changed.

import { labelOf, partnerOf, TITLES } from "../design/subject.js";
import { count } from "../dom.js";
import { FREQUENCIES, unset } from "../measures.js";
import { hasInterface } from "./painting.js";

export const PIXELS = 260;

const KEPT = ["array", "probes", "gates", ...Object.values(FREQUENCIES)];
const OF_TRANSMITTANCE = ["ports", "extend_arms"];

/** The key for so many frequencies from one Ω to another. It is in hertz where those are known, as they were typed. */
export function sweepKeys({ per_omega: { hz } }, [from, to, count]) {
  const [start, stop] = [from, to].map((omega) => +(omega * (hz ?? 1)).toPrecision(12)).sort((a, b) => a - b);
  const sweep = count > 1 ? { start, stop, num: count } : start;
  return { ...unset(FREQUENCIES), [FREQUENCIES[hz ? "hz" : "omega"]]: sweep };
}

/** Such as "Array, bend, 1 defect of DNDNDN". `shape` is the name of a ready shape, if the array is one. */
export function nameOf(job, design, shape = "painted", defects = []) {
  const words = [TITLES.scatter, shape, defects.length && count(defects.length, "defect")];
  return `${words.filter(Boolean).join(", ")} of ${labelOf(job, design)}`.slice(0, 200);
}

const outlineOf = (paint) => paint.replaceAll("B", "A");

/** The keys beside those of `baseSpec`. `found` is the reply of `/field` that the draft was begun from. */
export function keysOf({ spec }, design, found, draft, context) {
  const [{ now, solved }, rows] = [draft, draft.now.paint.split("-")];
  const isChanged = (name) => draft.changed().includes(name);
  const { defects: _, ...pattern } = spec.layouts[found.layout] === "uniform" ? {} : spec.layouts[found.layout];
  const layout = { ...(isChanged("paint") ? { rows } : pattern), ...(now.defects.length && { defects: now.defects }) };
  const layouts = spec.layouts.with(found.layout, Object.keys(layout).length ? layout : "uniform");

  const given = spec.sources?.[found.source];
  const source = now.at ? { line: { ...given?.line, at: now.at } } : { plane_wave: { from_degrees: 180 } };
  const sources = !isChanged("at") ? spec.sources : given ? spec.sources.with(found.source, source) : [source];

  // A stored extent was fitted round the old cells and sources.
  const [left, right, bottom, top] = spec.field?.extent ?? [];
  const holdsSource =
    !isChanged("at") || !now.at || (left < now.at[0] && now.at[0] < right && bottom < now.at[1] && now.at[1] < top);
  const isFitted = spec.field && holdsSource && outlineOf(now.paint) === outlineOf(solved.paint);
  const transmittance = (now.shares && (layouts.length > 1 || hasInterface(draft.cells()))) || undefined;
  return {
    ...Object.fromEntries([...KEPT, ...(transmittance ? OF_TRANSMITTANCE : [])].map((name) => [name, spec[name]])),
    ...(layouts.every((each) => each.rows) && { array: undefined }),
    ...(isChanged("omega") && sweepKeys(design, now.omega)),
    partner: partnerOf(context, design),
    tolerance: now.tolerance,
    layouts,
    sources,
    field: isFitted
      ? spec.field
      : sources || !now.shares
        ? { resolution: spec.field?.resolution ?? PIXELS }
        : undefined,
    // Its amounts may be formulas in parameters that this design alone no longer has.
    disorder: spec.disorder && { ...spec.disorder, ...found.disorder },
    transmittance,
  };
}
