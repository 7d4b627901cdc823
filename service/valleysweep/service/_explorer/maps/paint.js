// Paints a panel's marks on a canvas. It needs no plotting library, so a map does not wait for one.

import { WARNED } from "./palette.js";
import { clamped } from "./scales.js";

const MOST_OUTLINED = 300;

/** In pixels, the side of a mark that is only a point: the more there are, the smaller. */
const dotSize = ({ marks }, width, height) => clamped(0.6 * Math.sqrt((width * height) / marks.length), 2, 12);

export function paint(canvas, panel, palette) {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((size) => Math.round(size * devicePixelRatio));
  Object.assign(canvas, { width, height });
  const pen = canvas.getContext("2d");
  const dot = Math.round(dotSize(panel, canvas.clientWidth, canvas.clientHeight) * devicePixelRatio);
  const sizeOf = (from, to, pixels) =>
    from === to ? dot : Math.max(Math.round(to * pixels) - Math.round(from * pixels), 1);
  // Where few marks may overlap, an outline keeps two from looking like one.
  const isOutlined = panel.marks.length <= MOST_OUTLINED;
  pen.strokeStyle = "#1c243066";
  for (let k = panel.marks.length - 1; k >= 0; k--) {
    const mark = panel.marks[k];
    const { x, y } = mark;
    const [wide, tall] = [sizeOf(x[0], x[1], width), sizeOf(1 - y[1], 1 - y[0], height)];
    const left = Math.round(x[0] * width - (x[0] === x[1] ? dot / 2 : 0));
    const top = Math.round((1 - y[1]) * height - (y[0] === y[1] ? dot / 2 : 0));
    pen.fillStyle = palette.fillOf(mark);
    pen.fillRect(left, top, wide, tall);
    if (isOutlined && (panel.overlaps || x[0] === x[1])) pen.strokeRect(left + 0.5, top + 0.5, wide - 1, tall - 1);
    if (palette.isWarned(mark)) {
      const side = Math.min(wide, tall, 12 * devicePixelRatio);
      pen.fillStyle = WARNED;
      pen.fill(new Path2D(`M${left + wide},${top}v${side}l${-side},${-side}z`));
    }
  }
}
