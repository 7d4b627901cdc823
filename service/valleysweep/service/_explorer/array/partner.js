// What an array needs to know of a design's partner: its cell, and the side and the range in which the two guide.

import { gapOf, guidedOf, partnerCell } from "../design/facts.js";
import { partnerText, withFirstTolerance } from "../design/subject.js";
import { pairOf } from "./inclusions.js";

/** The gap, with its guided range if it has one and that can be had soon; or nothing. `asked` is as for `gapOf`. */
export async function guidingGap(job, design, context, asked) {
  const about = await withFirstTolerance(job);
  const found = await guidedOf(about, design, context, false).catch(() => gapOf(about, design, context, asked));
  return found.gap?.state === "open" ? found.gap : undefined;
}

export const sideOf = (gap) => (gap?.guided_relative ? gap.guided_side : undefined);

/** Follows the partner that is typed above an array. */
export async function partnerWatch(page, job, design) {
  const ask = async (context) => ({ text: partnerText(context, design), ...(await partnerCell(job, design, context)) });
  const typed = () => partnerText(page.params, design);
  const solved = await ask({});
  let known = solved;
  const sides = new Map();

  async function follow() {
    while (known.text !== typed()) known = typed() === solved.text ? solved : await ask(page.params);
    return known;
  }

  /** The side that guides; or undefined, if neither does or it would take long to tell. */
  async function side() {
    await follow();
    const found = () => guidingGap(job, design, page.params, false).then(sideOf, () => undefined);
    if (!sides.has(known)) sides.set(known, known.cell && found());
    return sides.get(known);
  }

  await follow();
  return {
    follow,
    side,
    pair: () => pairOf(design, known.cell),
    /** Why the typed partner cannot be used, if it cannot. */
    fault: () => known.errors[0] && `The partner ${known.text} cannot be used: ${known.errors[0].cause}.`,
    /** Two texts may name one cell, as a mask and `opposite` do. */
    isNew: () => known.text !== typed() || JSON.stringify(known.cell) !== JSON.stringify(solved.cell),
    restore: () => ((known = solved), page.remember({ partner: solved.text })),
  };
}
