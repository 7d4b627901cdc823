// Downloads a cell or an array for manufacture.

import { download } from "../api.js";
import { action, field, fill, h, notice, select, typed } from "../dom.js";
import { lengthSymbol } from "../units.js";

const FORMATS = { dxf: "DXF", gds: "GDSII", svg: "SVG", csv: "CSV" };
const UNITS = [
  ["mm", "mm"],
  ["um", "µm"],
  ["nm", "nm"],
  ["cm", "cm"],
  ["m", "m"],
];

/** `query` is asked at the click, for what `/geometry` should draw. Lengths that have no unit are given one here. */
export function drawingControls(page, job, query) {
  const [told, hasSize] = [h(".stack"), Boolean(lengthSymbol(job.spec))];
  const oninput = () => page.remember({ scale: scale.value });
  const scale = h("input", { value: page.params.scale || 1, inputmode: "decimal", oninput });
  const unit = select(UNITS, page.params.scale_unit ?? "mm", (chosen) => page.remember({ scale_unit: chosen }));
  const button = ([format, label]) =>
    action(
      format === "dxf" ? "button" : "button.small",
      format === "dxf" ? "Download DXF" : `${label} drawing`,
      async () => {
        const size = !hasSize && { scale: typed(scale.value), length_unit: unit.value };
        const { headers } = await download(`/jobs/${job.id}/geometry`, { ...query(), ...size, format });
        const [description, warnings] = ["Description", "Warnings"].map((name) =>
          JSON.parse(headers.get(`Valleysweep-${name}`)),
        );
        fill(
          told,
          h("p.hint", { role: "status" }, `Saved: ${description}`),
          warnings.map((each) => notice(each)),
        );
      },
    );
  return h(
    ".stack",
    !hasSize && h(".row.fields.compact", field("Draw a length of 1 as", scale), field("Unit of the drawing", unit)),
    h(".row", { role: "group", "aria-label": "Drawing" }, Object.entries(FORMATS).map(button)),
    told,
  );
}
