// All the values of the design that is pointed at. It stands beside the map, so that it hides nothing.

import { cellFigure } from "../cells.js";
import { debounced, fill, h, number, percent } from "../dom.js";
import { lengthSymbol, sized, unitOf } from "../units.js";
import { STATES } from "./palette.js";
import { standingOf } from "./target.js";

const REST_MILLISECONDS = 70;
const HINT = "Point at a design for all of its values.";

/** Rounded down, so that only a whole proof reads as one. */
export const provedText = (share) => (share == null ? "–" : percent(Math.floor(1000 * share) / 1000));

export const faultOf = ({ status, reason }) =>
  `This design ${status === "failed" ? "has" : "is"} ${status}: ${reason}.`;

function gapRows(spec, design, gap) {
  const unit = unitOf(spec, design);
  const guided = gap.guided_relative
    ? `${unit.write(gap.guided_lower, gap.guided_upper)}, ${percent(gap.guided_relative)} wide`
    : `${gap.guided_relative === 0 ? "no" : "not known"}${gap.guided_reason ? `: ${gap.guided_reason}` : ""}`;
  return [
    [`Gap ${gap.gap}`, `${unit.write(gap.lower, gap.upper)}, ${percent(gap.relative)} wide`],
    gap.proved != null && ["Proved", `${provedText(gap.proved)} of it`],
    spec.guiding && ["Guides", guided],
    spec.valley && ["Valley Chern", number(gap.valley_chern, 3)],
  ];
}

function targetRow(spec, design, { hertz, text }) {
  const open = design.gaps.filter(({ state }) => state === "open");
  const standing = (gap) => standingOf(spec, gap, hertz / design.per_omega.hz);
  const holder = open.find(standing);
  if (!holder) return [`At ${text}`, "no gap found"];
  return [`At ${text}`, `${standing(holder)}${open.length > 1 ? ` (gap ${holder.gap})` : ""}`];
}

function described(spec, design, mark, { colour, gap: only, target }) {
  const open = (design.gaps ?? []).filter(({ gap, state }) => state === "open" && gap === (mark.gap || only || gap));
  const isBad = ["invalid", "failed"].includes(design.status);
  const lack = design.status === "pending" ? "Not solved yet." : only ? `Gap ${only} is closed.` : "No gap.";
  const rows = [
    target && design.status === "done" && design.gaps && targetRow(spec, design, target),
    ...open.flatMap((gap) => gapRows(spec, design, gap)),
    ...(design.gaps ?? [])
      .filter((gap) => gap.state === "open" && !open.includes(gap))
      .map(({ gap, lower, upper }) => [`Also gap ${gap}`, unitOf(spec, design).write(lower, upper)]),
    design.clearance != null && ["Cell's clearance", sized(spec, design.clearance, 3)],
    mark.value != null &&
      !["relative", "guided", "valley_chern", "proved", "clearance"].includes(colour.name) && [
        colour.heading,
        colour.write(mark.value, 4),
      ],
  ];
  return [
    h("p", h("strong", design.label), h("span.hint", ` (design ${design.design})`)),
    isBad ? h("p.error", faultOf(design)) : !open.length && h("p", lack),
    mark.state === "filtered out" && h("p.hint", "None of its gaps contains the frequency that was asked for."),
    h(
      "dl",
      rows.filter(Boolean).map(([title, text]) => [h("dt", title), h("dd", text)]),
    ),
    !isBad && design.reason && h("p.notice", `Warning: ${design.reason}.`),
    design.cell && cellFigure(design.cell, design.mask, lengthSymbol(spec)),
  ];
}

/** `designOf` fetches a design by its number. */
export function readoutOf(spec, designOf) {
  const element = h(".readout", { role: "status" }, h("p.hint", HINT));
  let wanted = null;
  const complete = debounced(async (mark, choices) => {
    const content = await designOf(mark.design).then(
      (design) => described(spec, design, mark, choices),
      (error) => h("p.error", error.message),
    );
    if (mark !== wanted) return;
    fill(element, content).classList.remove("stale");
  }, REST_MILLISECONDS);
  return {
    element,
    clear() {
      wanted = null;
      fill(element, h("p.hint", HINT));
    },
    /** What the map knows is said at once, and the rest when the pointer rests. */
    show(mark, choices) {
      const { colour } = choices;
      const known = mark.value == null ? STATES[mark.state][1] : `${colour.title} ${colour.write(mark.value)}`;
      const first = h("p", h("strong", `Design ${mark.design}`), `: ${known}`);
      element.firstChild.replaceWith(first);
      element.classList.add("stale");
      complete((wanted = mark), choices);
    },
  };
}
