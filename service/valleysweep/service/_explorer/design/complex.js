// Complex bands: at each frequency, the waves that cross the rows, and how fast they decay.

import { downloads, get } from "../api.js";
import { field, fill, h, key, number, select } from "../dom.js";
import { guarded } from "../failure.js";
import { length } from "../geometry.js";
import { axis, BLUE, ORANGE, plot, plotArea } from "../plots.js";
import { lengthSymbol, unitOf } from "../units.js";

const SORTS = {
  faster: ["#b4bcc6", "Decays faster"],
  slowest: [ORANGE, "Slowest decay in a gap"],
  free: [BLUE, "Propagates"],
};
// The imaginary axis extends to this multiple of the greatest decay rate of the least evanescent wave.
const REACH = 2.5;
// Wavenumbers that agree to this relative error are equal, but for rounding.
const SAME = 1e-6;

function wavesAt({ omega, decay, wavenumber }, phase, edge) {
  return omega.flatMap((value, f) => {
    const [reals, rates] = [wavenumber.real[f][phase], wavenumber.imag[f][phase]];
    const sortOf = (rate) => (!rate ? "free" : rate <= rates[0] * (1 + SAME) ? "slowest" : "faster");
    // The two ends of the Brillouin zone are the same point.
    const folded = (real) => (Math.abs(real + edge) < SAME * edge ? edge : real);
    const waves = rates.map((rate, w) => ({
      omega: value,
      rate,
      real: folded(reals[w]),
      decay: decay[f][phase][w],
      sort: sortOf(rate),
    }));
    return waves.filter((wave) => wave.decay != null);
  });
}

export function view(page, job, subject, content) {
  const [{ design, cell }, unit, per] = [subject, unitOf(job.spec, subject), lengthSymbol(job.spec) || "length"];
  const route = `/jobs/${job.id}/complex-bands`;
  const [left, right, chooser, summary] = [
    plotArea("Real wavenumbers"),
    plotArea("Imaginary wavenumbers"),
    h(".row.fields.compact"),
    h("p"),
  ];
  const [failure, charts] = [h(".stack"), h(".columns", left, right)];
  const legend = h(
    ".row",
    Object.values(SORTS)
      .map(([colour, text]) => key(colour, text, true))
      .reverse(),
  );
  fill(
    content,
    h(
      "section.card",
      chooser,
      failure,
      summary,
      charts,
      h(
        ".row.ends",
        legend,
        downloads(route, () => ({ design })),
      ),
    ),
  );

  const redraw = guarded(failure, () => [summary, charts], draw);

  async function draw(isCurrent) {
    const [found, edge] = [await get(route, { design }), Math.PI / length(cell.lattice[1])];
    if (!isCurrent()) return;
    const phase = Math.min(Math.max(Math.floor(+page.params.phase) || 0, 0), found.phase.length - 1);
    const choose = (chosen) => (page.remember({ phase: chosen }), redraw());
    chooser.hidden = found.phase.length < 2;
    if (!chooser.children.length)
      fill(
        chooser,
        field(
          "Phase κ·α₁",
          select(
            found.phase.map((value, k) => [k, number(value, 4)]),
            phase,
            choose,
          ),
        ),
      );
    const waves = wavesAt(found, phase, edge);
    const [steepest] = waves.filter(({ sort }) => sort === "slowest").sort((a, b) => b.rate - a.rate);
    summary.textContent = steepest
      ? `At this phase the crystal attenuates waves most at ${unit.write(steepest.omega)}, where ${number(steepest.decay, 3)} of the amplitude is left after each row.`
      : waves.length
        ? "At this phase some wave propagates at every frequency that is solved."
        : "Nothing is solved yet.";
    const reach = REACH * (steepest?.rate ?? edge / REACH);
    const traces = (part) =>
      Object.entries(SORTS).map(([sort, [color]]) => {
        const own = waves.filter((wave) => wave.sort === sort && wave.rate < reach);
        const text = own.map(({ omega, decay }) => `${unit.write(omega)}: ${number(decay, 3)} a row`);
        return {
          x: own.map((wave) => wave[part]),
          y: own.map(({ omega }) => unit.place(omega)),
          text,
          mode: "markers",
          marker: { color, size: 5 },
          cliponaxis: false,
          hoverinfo: "text",
        };
      });
    const [low, high] = [Math.min(...found.omega), Math.max(...found.omega)];
    const margin = 0.02 * (high - low || high);
    const yaxis = () => axis("", unit.axis(low - margin, high + margin));
    await plot(left, traces("real"), {
      xaxis: axis(`Re κ along α₂ (radians per ${per})`, { range: [-1.02 * edge, 1.02 * edge] }),
      yaxis: yaxis(),
    });
    await plot(right, traces("rate"), {
      xaxis: axis(`Im κ (per ${per})`, { range: [-0.02 * reach, reach] }),
      yaxis: yaxis(),
    });
  }
  return redraw;
}
