// A design's band diagram.

import { downloads, get } from "../api.js";
import { fill, h, key } from "../dom.js";
import { AMBER, axis, BLUE, gapShapes, greek, plot, plotArea } from "../plots.js";
import { unitOf } from "../units.js";

const STOP = "#d5dae0";
// The chart goes this much beyond the highest band.
const HEADROOM = 1.03;

const highest = (omega) => omega.flat().reduce((most, value) => Math.max(most, value ?? 0), 0);

/** `found` is the reply of `/bands`, and `top` the highest of `unit`'s places that is shown. */
export async function plotBands(area, found, unit, { top, height = 420 } = {}) {
  const { omega, distance, corners, gaps, stop_below: stop } = found;
  const x = corners.length ? distance : distance.map((_, k) => k);
  const traces = omega[0].map((_, band) => ({
    x,
    y: omega.map((row) => unit.place(row[band])),
    text: omega.map((row) => unit.write(row[band])),
    mode: corners.length ? "lines" : "markers",
    line: { color: BLUE, width: 1.8 },
    hovertemplate: `band ${band + 1}: %{text}<extra></extra>`,
  }));
  const ticks = corners.length && {
    tickvals: corners.map(({ index }) => x[index]),
    ticktext: corners.map((each) => greek(each.label)),
    range: [0, x.at(-1)],
    gridcolor: "#d9dee4",
  };
  const placed = ({ lower, upper }) => ({ lower: unit.place(lower), upper: unit.place(upper) });
  const stopped = gapShapes(stop ? [placed({ lower: 0, upper: stop })] : [], "y");
  await plot(area, traces, {
    height,
    xaxis: axis(ticks ? "" : "wavevector", ticks),
    yaxis: axis("", unit.axis(0, top ? top / unit.place(1) : HEADROOM * highest(omega) || 1)),
    shapes: [
      ...stopped.map((shape) => ({ ...shape, fillcolor: STOP, opacity: 0.6, line: { width: 0 } })),
      ...gapShapes(gaps?.map(placed), "y"),
    ],
  });
}

export function view(page, job, subject, content) {
  const [{ design }, unit] = [subject, unitOf(job.spec, subject)];
  const [route, area, legend] = [`/jobs/${job.id}/bands`, plotArea("Band diagram"), h(".row")];
  fill(
    content,
    h(
      "section.card",
      area,
      h(
        ".row.ends",
        legend,
        downloads(route, () => ({ design })),
      ),
    ),
  );
  return async () => {
    const found = await get(route, { design });
    const { gaps, stop_below: stop, error_estimate: error } = found;
    const doubt = (lower, upper) => (upper - lower < error * (upper + lower) ? " (within the numerical error)" : "");
    const said = ({ gap, lower, upper }) =>
      key(`${AMBER}77`, `Gap ${gap}: ${unit.write(lower, upper)}${doubt(lower, upper)}`);
    const none = gaps ? "No gap extends over the whole Brillouin zone." : "Gaps are not shaded: find them with a gap map.";
    const beyond = unit.name === "wavelength" ? "beyond" : "below";
    fill(
      legend,
      stop > 0 && key(STOP, `Nothing passes ${beyond} ${unit.write(stop)}`),
      gaps?.length ? gaps.map(said) : h("span.hint", none),
    );
    await plotBands(area, found, unit);
  };
}
