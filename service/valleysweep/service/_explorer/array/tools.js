// The tools that change a painting: the colour or thing that is put down, and the brush that puts it.

import { field, h, key, select } from "../dom.js";
import { withDefectAt } from "./defects.js";
import { around, centreOf, lineOf, paintOf, regionOf } from "./painting.js";

const BRUSHES = [
  ["cell", "One cell"],
  ["wide", "Wide"],
  ["line", "Straight line"],
  ["fill", "Fill a region"],
];
const PAINTING =
  "Drag to paint cells. The wave runs between the two colours. For straight arms, draw a line and fill beside it.";
const HINTS = {
  ".": "Drag to take cells away.",
  source: "Click beside the interface, between inclusions, to put the source there.",
  defect: "Click an inclusion to remove it. In the list below it can be switched or resized instead.",
};

/** `partner` is a `partnerWatch`. */
export function toolsOf(design, draft, partner) {
  let [tool, brush, places, begun] = ["B", "cell", new Set(), {}];
  const hint = h("p.hint", PAINTING);
  const brushes = select(BRUSHES, brush, (value) => (brush = value));

  function choose(value) {
    [tool, hint.textContent, brushes.disabled] = [value, HINTS[value] ?? PAINTING, value.length > 1];
  }
  const radio = (value, colour, label) =>
    h(
      "label.check",
      h("input", { type: "radio", name: "tool", checked: value === tool, onchange: () => choose(value) }),
      key(colour, label, value.length > 1),
    );
  const radios = h(
    ".row",
    { role: "radiogroup", "aria-label": "Paint with" },
    radio("A", "var(--painted-mask)", `Mask ${design.mask.slice(0, 12)}`),
    radio("B", "var(--painted-partner)", "Partner"),
    radio(".", "white", "No cell"),
    radio("source", "var(--source)", "Source"),
    radio("defect", "var(--defect)", "Defect"),
  );

  function use(touched, point, stroke) {
    if (tool === "source") return draft.change({ at: point.map((part) => +part.toPrecision(5)) }, stroke);
    if (!touched.length) return;
    const [cells, isFirst] = [draft.cells(), stroke !== begun.stroke];
    if (isFirst) begun = { stroke, cells, place: touched[0] };
    else if (tool === "defect" || brush === "fill") return;
    if (tool === "defect")
      return draft.change({ defects: withDefectAt(partner.pair(), cells, draft.now.defects, point) });
    const reach = {
      cell: () => touched,
      wide: () => touched.flatMap((place) => around(design.cell, place)),
      line: () => lineOf(design.cell, begun.place, isFirst ? centreOf(design.cell, begun.place) : point),
      fill: () => regionOf(design.cell, cells, places, begun.place),
    };
    const reached = reach[brush]().filter((place) => places.has(place));
    // A line swings with the pointer, and leaves nothing where it was.
    const painted = new Map(brush === "line" ? begun.cells : cells);
    for (const place of reached) tool === "." ? painted.delete(place) : painted.set(place, tool);
    const paint = paintOf(painted);
    if (paint !== draft.now.paint) draft.change({ paint }, stroke);
  }

  return { radios, hint, brush: field("Brush", brushes), use, lay: (all) => (places = new Set(all)) };
}
