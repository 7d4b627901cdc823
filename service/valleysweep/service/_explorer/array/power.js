// The card of the power through an array's gates, against frequency.

import { downloads, get } from "../api.js";
import { h } from "../dom.js";
import { axis, gapShapes, plot, plotArea, SERIES } from "../plots.js";
import { unitOf } from "../units.js";

/** An axis in the user's unit, with a margin round these Ω. */
export function frequencyAxis(unit, omegas) {
  const known = omegas.filter((omega) => omega != null);
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const margin = 0.04 * (high - low || low);
  return axis("", unit.axis(low - margin, high + margin));
}

/** Returns the card, and how to draw it for a reply of `/field`. */
export function powerCard(job, design) {
  const [route, area, unit] = [`/jobs/${job.id}/power`, plotArea("Power"), unitOf(job.spec, design)];
  const query = { design: design.design };
  const waiting = h("p.empty", "No frequency is solved yet. The power will appear here.");
  const card = h(
    "section.card",
    h("h2", "Power through each gate"),
    waiting,
    area,
    downloads(route, () => query),
  );

  async function draw({ source, realisation, finished }, isCurrent) {
    waiting.hidden = finished.includes(true);
    area.hidden = !waiting.hidden;
    if (area.hidden) return;
    const { omega, gaps, ...found } = await get(route, { ...query, source, realisation });
    if (!isCurrent()) return;
    const power = realisation == null ? found.power : found.power.map(([only]) => only);
    const rising = [...omega.keys()].sort((a, b) => omega[a] - omega[b]);
    const traces = power.flatMap((layout, l) =>
      layout[0][0].map((_, gate) => ({
        x: rising.map((k) => unit.place(omega[k])),
        y: rising.map((k) => layout[k][0][gate]),
        name: `layout ${l + 1}, gate ${gate + 1}`,
        mode: omega.length < 20 ? "lines+markers" : "lines",
        line: { color: SERIES[l % SERIES.length], dash: ["solid", "dash", "dot", "dashdot"][gate % 4] },
      })),
    );
    const shaded = gaps?.map(({ lower, upper }) => ({ lower: unit.place(lower), upper: unit.place(upper) }));
    await plot(area, traces, {
      showlegend: true,
      xaxis: frequencyAxis(unit, omega),
      yaxis: axis("power"),
      shapes: gapShapes(shaded, "x"),
    });
  }
  return { card, draw };
}
