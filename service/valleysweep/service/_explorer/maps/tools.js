// What a click on the map does, and the words that explain the map.

import { fill, h } from "../dom.js";

const TOOLS = {
  bands: ["See bands", "Click a design for its bands, or drag a box to refine it."],
  compare: ["Compare two", "Click two designs to see them side by side."],
  box: ["Draw a box", "Drag a box to refine it, or mark two corners: by a click, a tap, or the arrow keys and Enter."],
};

export function toolsOf(onchange) {
  const hint = h("span.hint");
  const buttons = Object.entries(TOOLS).map(([name, [label]]) =>
    h("button.small", { type: "button", value: name, onclick: () => (tools.take(name), onchange()) }, label),
  );
  let canBox = true;
  const tools = {
    element: h(".row.tools", h(".row", { role: "group", "aria-label": "What a click does" }, buttons), hint),
    chosen: "bands",
    take(name, can = canBox) {
      [canBox, tools.chosen] = [can, name === "box" && !can ? "bands" : name];
      for (const button of buttons) button.ariaPressed = `${button.value === tools.chosen}`;
      buttons.at(-1).hidden = !canBox;
      fill(hint, canBox || tools.chosen !== "bands" ? TOOLS[tools.chosen][1] : "Click a design for its bands.");
    },
  };
  return tools;
}

/** What a map leaves out or merges. */
export function aboutMap({ panels, total, bestOver, isMerged, isOfGaps }, { x, rank, gap }, spec) {
  const over = [...bestOver, ...(spec.bands > 2 && !gap ? ["the gaps"] : [])];
  return [
    panels.some(({ masks }) => masks.length > 1) && "Masks that are equivalent by symmetry are shown as one class.",
    total > panels.length && `The best ${panels.length} of ${total} classes are shown.`,
    isOfGaps
      ? `Each bar is an open gap, so designs with none are not drawn. Where bars overlap, the best by ${rank.words} is on top.`
      : over.length > 0 && `Each point is the best design by ${rank.words} over ${over.join(", ")}.`,
    isMerged && `Neighbouring values of ${x} share a column, which shows the best of them.`,
    panels.some(({ best }) => best != null) && `★ is the best by ${rank.words}.`,
  ]
    .filter(Boolean)
    .join(" ");
}
