// A ribbon's modes, coloured by where they are localised.

import { downloads, get } from "../api.js";
import { field, fill, h, number, select } from "../dom.js";
import { guarded } from "../failure.js";
import { axis, BLUE, GREY, ORANGE, phaseAxis, plot, plotArea } from "../plots.js";
import { unitOf } from "../units.js";
import { bulkTraces, plotRows } from "./rows.js";

const HOMES = {
  middle: [ORANGE, "Middle interface", 8],
  outer: [BLUE, "Outer interface", 8],
  bulk: [GREY, "Bulk", 4],
};

export function view(page, job, subject, content) {
  const [{ design, cell, mask }, unit] = [subject, unitOf(job.spec, subject)];
  const [route, area, picture] = [`/jobs/${job.id}/ribbon`, plotArea("Ribbon modes"), plotArea("The chosen mode")];
  const [title, chooser, notes, saving] = [h("h2"), h(".row.fields"), h("p.hint"), h("")];
  const failure = h(".stack");
  const card = h(
    "section.card",
    title,
    area,
    downloads(route, () => ({ design })),
  );
  fill(content, h(".columns", card, h("section.card", chooser, failure, picture, notes, saving)));

  const drawMode = guarded(failure, () => [picture, notes, saving], showMode);

  async function showMode(isCurrent, phase, mode, picked = true) {
    if (picked) page.remember({ phase, mode });
    chooser.querySelector("select").value = `${phase},${mode}`;
    const found = await get(`/jobs/${job.id}/field`, { design, phase, mode });
    if (!isCurrent()) return;
    const [middle, outer] = [found.middle_share, found.outer_share].map((share) => Math.round(100 * share));
    notes.textContent = `The mode's group velocity along the interface is ${number(found.velocity, 3)} of the wave speed. ${middle}% of it lies near the middle interface, and ${outer}% near the outer one.`;
    fill(
      saving,
      downloads(`/jobs/${job.id}/field`, () => ({ design, phase, mode })),
    );
    await plotRows(picture, found, cell, [
      [-Infinity, "outer"],
      [-0.5, "middle"],
      [Infinity, "outer"],
    ]);
  }

  return async () => {
    const { phase, omega, interface: homes, bulk, window: span, partner } = await get(route, { design });
    title.textContent = `${mask} over ${partner === mask && job.spec.partner !== mask ? "its partner" : partner}`;
    const modes = omega
      .flatMap((row, p) => row.map((value, m) => ({ p, m, value, home: homes[p][m] })))
      .filter(({ home }) => home);
    const dots = Object.entries(HOMES).map(([name, [color, label, size]]) => {
      const own = modes.filter(({ home }) => home === name);
      return {
        x: own.map(({ p }) => phase[p]),
        y: own.map(({ value }) => unit.place(value)),
        text: own.map(({ value }) => unit.write(value)),
        customdata: own.map(({ p, m }) => [p, m]),
        mode: "markers",
        marker: { color, size },
        name: label,
        showlegend: name !== "bulk",
        hovertemplate: "phase %{x:.3g}, %{text}<extra></extra>",
      };
    });
    const layout = {
      height: 470,
      showlegend: true,
      margin: { l: 8, r: 8, t: 50, b: 8 },
      xaxis: phaseAxis("phase κ·α₁", Math.min(...phase) - 0.05, Math.max(...phase) + 0.05),
      yaxis: axis(unit.title, span[1] && unit.axis(...span)),
    };
    await plot(
      area,
      [...bulkTraces(phase, bulk, unit), ...dots],
      layout,
      ({ customdata }) => customdata && drawMode(...customdata),
    );
    if (!modes.length)
      return fill(
        chooser,
        h("p.empty", "No mode lies in the window so far. If none appears, widen the window in a new job."),
      );
    const distance = ({ value, home }) => Math.abs(value - (span[0] + span[1]) / 2) + (home === "middle" ? 0 : span[1]);
    const kept = modes.find(({ p, m }) => `${p},${m}` === `${page.params.phase},${page.params.mode}`);
    const { p, m } = kept ?? modes.reduce((best, each) => (distance(each) < distance(best) ? each : best));
    const options = modes.map((each) => [
      `${each.p},${each.m}`,
      `phase ${number(phase[each.p], 3)}, ${unit.write(each.value)}, ${each.home}`,
    ]);
    fill(
      chooser,
      field(
        "Mode (or click the chart)",
        select(options, `${p},${m}`, (value) => drawMode(...value.split(","))),
      ),
    );
    await drawMode(p, m, false);
  };
}
