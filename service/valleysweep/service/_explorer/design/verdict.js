// A design's plain verdict: its gap, whether that is proved, over what range it guides, and its clearance.

import { action, fill, h, notice, percent } from "../dom.js";
import { measuresOf, sized, unitOf } from "../units.js";
import { gapOf, guidedOf, partnerCell, targetOmega } from "./facts.js";
import { isStopBand, partnerText } from "./subject.js";

// The search proves 99 % of a gap less the bands' own error, so at a loose tolerance a whole proof covers less.
const WELL_PROVED = 0.9;

const item = (title, mark, answer, detail) => [
  h("dt", title),
  h(`dd.${mark}`, h("strong", answer), h("p.hint", detail)),
];
const sentence = (text) => text && `${text[0].toUpperCase()}${text.slice(1).replace(/\.?$/, ".")}`;
const STOP_BAND =
  "The interface is solved in the stop band under band 1. This verdict and the other views are about the gaps above band 1.";
const WAITING = ["waiting", "Computing…"];

/** A range in the user's measure; and for light with a size, in the other of hertz and wavelength. */
function spanOf(spec, design, lower, upper) {
  const unit = unitOf(spec, design);
  const other = measuresOf(spec).includes("wavelength") && (unit.name === "wavelength" ? "hz" : "wavelength");
  return [unit.write(lower, upper), other ? `${unitOf(spec, design, other).write(lower, upper)}. ` : ""];
}

/** A range's mark, and what it means for the user's target, which is an Ω. */
function against(target, spec, design, lower, upper) {
  if (!target) return ["yes", ""];
  const written = unitOf(spec, design).write(target);
  return lower <= target && target <= upper ? ["yes", `It includes ${written}. `] : ["no", `It does not include ${written}. `];
}

function ofGap(spec, design, { gap, gaps }, target) {
  if (!gap) return ["no", "None", `No gap opens among the first ${gaps.length + 1} bands.`];
  if (gap.state !== "open")
    return ["no", "None", `Bands ${gap.gap} and ${gap.gap + 1} ${gap.state === "touching" ? "touch" : "overlap"}.`];
  const [span, also] = spanOf(spec, design, gap.lower, gap.upper);
  const [mark, atTarget] = against(target, spec, design, gap.lower, gap.upper);
  return [mark, span, `${atTarget}${also}Gap ${gap.gap}, ${percent(gap.relative)} wide.`];
}

function ofProof({ gap }) {
  if (gap?.state !== "open") return ["none", "–"];
  if (gap.proved == null) return ["maybe", "Not known", "These results contain no proof. Run the job again to get one."];
  if (!gap.proved) return ["no", "No", "The search found no band in the gap, but could not rule one out."];
  const share = `No band enters ${percent(Math.floor(1000 * gap.proved) / 1000)} of the gap, at any wavevector in the Brillouin zone.`;
  return gap.proved >= WELL_PROVED ? ["yes", "Yes", share] : ["maybe", "In part", share];
}

function ofGuiding(spec, design, { gap }, partner, target) {
  if (gap?.state !== "open") return ["no", "No", "A guide needs a gap."];
  if (!partner)
    return ["maybe", "It needs a partner", "This crystal is its own opposite. Give a partner for the other side of the interface."];
  if (gap.guided_relative == null) return ["maybe", "Not known", sentence(gap.guided_reason)];
  if (!gap.guided_relative)
    return ["no", "No", sentence(gap.guided_reason) || "No range has exactly one forward mode."];
  const [span, also] = spanOf(spec, design, gap.guided_lower, gap.guided_upper);
  const share = percent((gap.guided_upper - gap.guided_lower) / (gap.upper - gap.lower), 2);
  const [mark, atTarget] = against(target, spec, design, gap.guided_lower, gap.guided_upper);
  return [
    mark,
    span,
    `${atTarget}${also}The interface is single-mode on side ${gap.guided_side}, over ${share} of the gap. The bandwidth is ${percent(gap.guided_relative)} of its centre frequency.`,
  ];
}

/** `across` is the clearance across the interface that guides, if that is known. */
function ofClearance(spec, { clearance, cell, mask, crystal }, across) {
  if (clearance == null) return ["none", "–", "Every site is vacant."];
  const widths = cell.shapes?.map((shape) => shape.least_width) ?? cell.radii.map((radius) => 2 * radius);
  const least = Math.min(...widths.filter((_, place) => mask[place] !== "V"));
  const limit = crystal.min_clearance == null ? "" : ` (the limit is ${sized(spec, crystal.min_clearance)})`;
  const [own, thinnest] = [sized(spec, clearance, 3), `The thinnest inclusion is ${sized(spec, least, 3)} wide.`];
  return across != null && across < clearance && sized(spec, across, 3) !== own
    ? ["maybe", `${sized(spec, across, 3)} at the guide`, `Elsewhere it is ${own}${limit}. ${thinnest}`]
    : ["none", own, `Between surfaces${limit}. ${thinnest}`];
}

/** An element that fills itself in. `context` may have the `gap`, the `partner` and the `target`. */
export function verdictOf(job, design, context) {
  const [list, notes, partner] = [
    h("dl.verdict", { role: "group", "aria-label": "Verdict" }),
    h(".stack"),
    partnerText(context, design),
  ];
  const target = targetOmega(job, design, context);
  const show = (gap, proof, guiding, across) => {
    const rows = { Gap: gap, Proved: proof, Guides: guiding, Clearance: ofClearance(job.spec, design, across) };
    fill(
      list,
      Object.entries(rows).map(([title, row]) => h("", item(title, ...row))),
    );
  };
  async function find(asked) {
    let known = null;
    try {
      fill(notes);
      show(WAITING, WAITING, WAITING);
      const found = await gapOf(job, design, context, asked);
      show(...(known = [ofGap(job.spec, design, found, target), ofProof(found)]), WAITING);
      const guided = await guidedOf(job, design, context, asked);
      const beside = guided.gap?.guided_relative > 0 && (await partnerCell(job, design, context));
      const across = beside?.cell?.side_clearance[guided.gap.guided_side];
      show(...known, ofGuiding(job.spec, design, guided, partner, target), across);
      if (guided.warning !== design.reason) fill(notes, notice(guided.warning && `Warning: ${guided.warning}.`));
    } catch (error) {
      const unknown = ["maybe", "Not known", sentence(error.message)];
      show(...(known ?? [unknown, ["none", "–"]]), known ? unknown : ["none", "–"]);
      const again = error.isLong
        ? action("button.small", "Compute the verdict", () => find(true))
        : !error.problems?.length && action("button.small", "Try the verdict again", () => find(asked));
      fill(notes, again && h("", again));
    }
  }
  find(false);
  return h(".stack", list, notice(isStopBand(job, context) && STOP_BAND), notes);
}
