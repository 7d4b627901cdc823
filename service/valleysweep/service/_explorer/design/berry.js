// A gap's Berry curvature, its valley Chern number and its Wilson loops.

import { downloads, get } from "../api.js";
import { fill, folded, h, number } from "../dom.js";
import { guarded } from "../failure.js";
import { dot, linspace, outline, plus, steps } from "../geometry.js";
import { axis, BLUE, closed, phaseAxis, plot, plotArea, plotField, quantile } from "../plots.js";
import { lengthSymbol } from "../units.js";

// A valley Chern number below this is negligible beside the ±0.5 of a narrow gap.
const LEAST_VALLEY = 0.05;
// From here up, the curvature is gathered at the valley as in a narrow gap.
const SHARP_VALLEY = 0.35;

function meaningOf(value, error) {
  const size = Math.abs(value);
  if (size < Math.max(LEAST_VALLEY, 2 * error)) return "This is not a valley gap: there is almost no Berry curvature at the valley.";
  if (size >= SHARP_VALLEY) return "This is a valley gap. The number is near ±0.5, which is its limit as a gap closes.";
  return "This is a valley gap. The number reaches ±0.5 only as a gap closes, so a wide gap has less and may still guide well.";
}

async function drawWilson(area, job, design) {
  const { at, wilson_phase: phases } = await get(`/jobs/${job.id}/wilson`, { design });
  const [x, y] = [phases.flatMap((row, k) => row.map(() => at[k])), phases.flat()];
  const axes = { xaxis: phaseAxis("κ·α₁", -Math.PI, Math.PI), yaxis: phaseAxis("Wilson phase", -3.25, 3.25) };
  await plot(area, [{ x, y, mode: "markers", marker: { color: BLUE, size: 5 } }], { height: 320, ...axes });
}

export function view(page, job, { design, cell }, content) {
  const [route, summary] = [`/jobs/${job.id}/berry`, h("p")];
  const panels = ["below", "above"].map((side) => ({
    side,
    title: h("h2"),
    area: plotArea(`Berry curvature ${side} the gap`),
  }));
  const legend = h(
    "p.hint",
    "The outline is the first Brillouin zone, and × is the valley. Grey points have no value, because bands touch there or they are not solved yet.",
  );
  const pictures = h(
    ".columns",
    panels.map(({ title, area }) => h(".stack", title, area)),
  );
  const [loops, failure] = [plotArea("Wilson loops"), h(".stack")];
  const drawLoops = guarded(
    failure,
    () => [loops],
    () => drawWilson(loops, job, design),
  );
  const wilson = folded(
    "Wilson loops of the bands below the gap",
    false,
    failure,
    loops,
    downloads(`/jobs/${job.id}/wilson`, () => ({ design })),
  );
  wilson.ontoggle = () => wilson.open && drawLoops();
  fill(
    content,
    h(
      "section.card",
      summary,
      pictures,
      h(
        ".row.ends",
        legend,
        downloads(route, () => ({ design })),
      ),
      wilson,
    ),
  );
  return async () => {
    wilson.ontoggle();
    const {
      curvature,
      grid_wavevector: grid,
      gap,
      chern,
      valley_chern: value,
      valley_chern_error: error,
      valley,
      convergence,
    } = await get(route, { design });
    const numbers = [
      h("strong", `Valley Chern number ${value?.toFixed(3)}`),
      ` ± ${number(error, 1)}, Chern number ${chern}. ${meaningOf(value, error)} The verdict above says whether it guides.`,
    ];
    fill(
      summary,
      value != null ? numbers : convergence ? `There is no Chern number: ${convergence}.` : "The Chern numbers are being computed.",
    );
    const [size, corner] = [grid.length, grid[0][0]];
    const basis = [plus(grid[1][0], corner, -1), plus(grid[0][1], corner, -1)];
    const zone = outline(basis.map((step) => step.map((part) => part * size)));
    const [x, y] = [0, 1]
      .map((k) => 1.2 * Math.max(...zone.map((point) => point[k])))
      .map((reach) => linspace(-reach, reach, 220));
    const at = (band, point) =>
      steps(basis, plus(point, corner, -1)).reduce(
        (table, step) => table[((Math.round(step) % size) + size) % size],
        band,
      );
    const top = Math.max(quantile(curvature.flat(), 0.999), 1e-3 * dot(cell.lattice[0], cell.lattice[0]));
    const mark = {
      x: [valley[0]],
      y: [valley[1]],
      mode: "markers",
      marker: { symbol: "x", size: 9, color: "white", line: { color: "black", width: 1 } },
      hoverinfo: "skip",
    };
    const per = `radians per ${lengthSymbol(job.spec) || "length"}`;
    const axes = { plot_bgcolor: "#9aa1a9", xaxis: axis(`κx (${per})`), yaxis: axis(`κy (${per})`) };
    await Promise.all(
      panels.map(({ side, title, area }, k) => {
        title.textContent = `${gap ? `Band ${gap + k}` : "The band"}, ${side} the gap`;
        const z = y.map((ky) => x.map((kx) => at(curvature[k], [kx, ky])));
        return plotField(area, { x, y, z, signed: true, top, label: "curvature" }, axes, [closed(zone), mark]);
      }),
    );
  };
}
