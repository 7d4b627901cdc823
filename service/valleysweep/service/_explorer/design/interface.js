// The curves of an interface's modes on each side, the ranges with one forward mode, and a mode's field.

import { downloads, get } from "../api.js";
import { field, fill, h, key, number, percent, select } from "../dom.js";
import { guarded } from "../failure.js";
import { AMBER, axis, BLUE, gapShapes, GREY, phaseAxis, plot, plotArea } from "../plots.js";
import { sized, unitOf } from "../units.js";
import { bulkTraces, plotRows } from "./rows.js";

// The chart reaches beyond the shared gap by this share of its width.
const MARGIN = 0.15;
// Modes whose phases lie further apart are not joined, since a straight line would not be their curve.
const LONGEST_STEP = 0.25;

const modesOf = (found, side) =>
  found.omega[side]
    .flatMap((row, p) =>
      row.map((omega, m) => ({ side, p, m, omega, phase: found.phase[p], branch: found.branch[side][p][m] })),
    )
    .filter(({ omega }) => omega != null)
    .sort((a, b) => a.branch - b.branch || a.phase - b.phase);

const rangesOf = (found, side) =>
  found.single_mode_lower[side]
    .map((lower, k) => ({ lower, upper: found.single_mode_upper[side][k] }))
    .filter(({ lower }) => lower != null);

function curves(modes, unit) {
  const breaks = (mode, k) =>
    k > 0 && (mode.branch !== modes[k - 1].branch || mode.phase - modes[k - 1].phase > LONGEST_STEP);
  const points = modes.flatMap((mode, k) => (breaks(mode, k) ? [null, mode] : [mode]));
  return {
    x: points.map((mode) => mode && mode.phase),
    y: points.map((mode) => mode && unit.place(mode.omega)),
    text: points.map((mode) => mode && unit.write(mode.omega)),
    customdata: points.map((mode) => mode && [mode.side, mode.p, mode.m]),
    mode: "lines+markers",
    line: { color: BLUE, width: 1.8 },
    marker: { size: 5 },
    name: "Interface mode",
    hovertemplate: "phase %{x:.3g}, %{text}<extra></extra>",
  };
}

function summaryOf(spec, found, side, unit) {
  const [ranges, clearance] = [rangesOf(found, side), found.side_clearance[side]];
  const spans = ranges.map(({ lower, upper }) => unit.write(lower, upper)).join(", ");
  const several =
    found.guided_share[side] > 0 ? "No range has exactly one forward mode." : "This interface has no mode in the gap.";
  return [
    ranges.length
      ? [
          h("strong", `One mode over ${spans}`),
          `: ${ranges.length > 1 ? "together, " : ""}${percent(found.single_mode_share[side], 2)} of the shared gap.`,
        ]
      : several,
    clearance != null && ` Across the interface, surfaces are ${sized(spec, clearance, 3)} apart.`,
  ];
}

export function view(page, job, subject, content) {
  const [{ design, cell, mask }, unit] = [subject, unitOf(job.spec, subject)];
  const route = `/jobs/${job.id}/interface`;
  const sides = (job.spec.between ? [0] : [0, 1]).map((side) => {
    const [title, summary, area] = [h("h2"), h(""), plotArea(`Interface modes on side ${side}`)];
    return { side, title, summary, area, element: h(".stack", title, summary, area) };
  });
  const [chooser, picture, notes, saving] = [h(".row.fields"), plotArea("The chosen mode"), h("p.hint"), h("")];
  const failure = h(".stack");
  const [charts, modeCard] = [h(".columns.sides"), h("section.card", chooser, failure, picture, notes, saving)];
  const legend = h(
    ".row",
    key(BLUE, "Interface mode", true),
    key(`${AMBER}77`, "One forward mode"),
    key("#d5dae0", "Bulk bands"),
  );
  const card = h(
    "section.card",
    charts,
    sides.length > 1 &&
      h(
        "p.hint",
        "Two crystals can meet in two ways, called sides: either may lie over the other. A guide needs only one.",
      ),
    h(
      ".row.ends",
      legend,
      downloads(route, () => ({ design })),
    ),
  );
  fill(content, h(".interface", card, modeCard));

  const drawMode = guarded(failure, () => [picture, notes, saving], showMode);

  async function showMode(isCurrent, side, phase, mode, picked = true) {
    if (picked) page.remember({ side, phase, mode });
    chooser.querySelector("select").value = `${side},${phase},${mode}`;
    const found = await get(`/jobs/${job.id}/field`, { design, side, phase, mode });
    if (!isCurrent()) return;
    notes.textContent = `The mode's group velocity is ${number(found.velocity, 3)} of the wave speed. It decays to ${number(found.decay, 2)} of its amplitude in each row.`;
    fill(
      saving,
      downloads(`/jobs/${job.id}/field`, () => ({ design, side, phase, mode })),
    );
    await plotRows(picture, found, cell, [[-(1 + (job.spec.between?.length ?? 0)) / 2, "interface"]], 340);
  }

  function drawSide({ side, title, summary, area }, found) {
    const partner = found.partner === mask ? "its partner" : found.partner;
    title.textContent = `Side ${side}: ${side ? `${partner} over ${mask}` : `${mask} over ${partner}`}`;
    fill(summary, summaryOf(job.spec, found, side, unit));
    const [low, high] = found.window;
    const edge = (omega) => ({
      type: "line",
      xref: "paper",
      x0: 0,
      x1: 1,
      y0: unit.place(omega),
      y1: unit.place(omega),
      line: { color: GREY, width: 1, dash: "dash" },
    });
    const ranges = rangesOf(found, side).map(({ lower, upper }) => ({
      lower: unit.place(lower),
      upper: unit.place(upper),
    }));
    const layout = {
      height: 380,
      xaxis: phaseAxis("phase κ·α₁", Math.min(...found.phase), Math.max(...found.phase)),
      yaxis: axis("", unit.axis(Math.max(low - MARGIN * (high - low), 0), high + MARGIN * (high - low))),
      shapes: [...gapShapes(ranges, "y"), edge(low), edge(high)],
    };
    const onclick = ({ customdata }) => customdata && job.spec.field_rows && drawMode(...customdata);
    return plot(
      area,
      [...bulkTraces(found.phase, found.bulk, unit), curves(modesOf(found, side), unit)],
      layout,
      onclick,
    );
  }

  return async () => {
    const found = await get(route, { design });
    const [solved, reasons] = [found.gap != null, found.side_reason];
    const made = sides.filter(({ side }) => solved && !reasons[side]);
    const modes = made.flatMap(({ side }) => modesOf(found, side));
    modeCard.hidden = !modes.length || !job.spec.field_rows;
    fill(charts, solved ? made.map(({ element }) => element) : h("p.empty", "This design is not solved yet."));
    await Promise.all(made.map((each) => drawSide(each, found)));
    if (modeCard.hidden) return;
    const widths = made.flatMap(({ side }) => rangesOf(found, side).map((range) => ({ side, ...range })));
    const best = widths.sort((a, b) => b.upper - b.lower - (a.upper - a.lower))[0] ?? {
      side: modes[0].side,
      lower: found.window[0],
      upper: found.window[1],
    };
    const distance = ({ side, omega }) =>
      side === best.side ? Math.abs(omega - (best.lower + best.upper) / 2) : Infinity;
    const name = ({ side, p, m }) => `${side},${p},${m}`;
    const kept = modes.find((mode) => name(mode) === `${page.params.side},${page.params.phase},${page.params.mode}`);
    const shown = kept ?? modes.reduce((nearest, mode) => (distance(mode) < distance(nearest) ? mode : nearest));
    const options = modes.map((mode) => [
      name(mode),
      `side ${mode.side}, phase ${number(mode.phase, 3)}, ${unit.write(mode.omega)}`,
    ]);
    fill(
      chooser,
      field(
        "Mode (or click a curve)",
        select(options, name(shown), (value) => drawMode(...value.split(","))),
      ),
    );
    await drawMode(shown.side, shown.p, shown.m, false);
  };
}
