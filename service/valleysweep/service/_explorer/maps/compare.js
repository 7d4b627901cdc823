// Two designs side by side: their cells at one scale, their verdicts, and their bands on one axis.

import { finished, get } from "../api.js";
import { cellFigure, reachOf } from "../cells.js";
import { plotBands } from "../design/bands.js";
import { gapOf } from "../design/facts.js";
import { jobOf } from "../design/follow.js";
import { verdictOf } from "../design/verdict.js";
import { action, fill, h, notice } from "../dom.js";
import { failureNotice } from "../failure.js";
import { perOmega } from "../measures.js";
import { plotArea, preloadPlotting } from "../plots.js";
import { lengthSymbol, unitOf } from "../units.js";
import { faultOf } from "./readout.js";
import { extent } from "./scales.js";

const HEADROOM = 1.03;

/** The gap for a design that was picked with none: its neighbour's, or else the best of the first that has one. */
async function commonGap(job, picks, designs, target) {
  const picked = picks.find(({ gap }) => gap);
  if (picked || picks.length < 2) return picked?.gap;
  for (const design of designs.filter(({ cell, status }) => cell && status !== "failed")) {
    const { gap } = await gapOf(job, design, { target }, false).catch((error) =>
      error.isLong ? {} : Promise.reject(error),
    );
    if (gap) return gap.gap;
  }
}

/**
 * `picks` each have a `design`, a `gap` and a `sign`. `on` has `open(pick)`, `drop(pick)` and `retry()`.
 * Returns how to redraw.
 */
export async function compare(section, job, picks, target, designOf, on) {
  preloadPlotting();
  fill(section, h("h2", "Side by side"), h("p.empty", "Finding their gaps…"));
  const designs = await Promise.all(picks.map(({ design }) => designOf(design)));
  const reach = Math.max(...designs.map(({ cell }) => (cell ? reachOf(cell) : 0)));
  const common = await commonGap(job, picks, designs, target);
  const sides = picks.map((pick, k) => {
    const [design, context] = [designs[k], { gap: pick.gap || common, target }];
    const [area, isSound] = [plotArea(`Bands of design ${design.design}`), design.cell && design.status !== "failed"];
    const status = h("", h("p.empty", "Solving its bands…"));
    const element = h(
      ".side",
      { role: "group", "aria-label": `Design ${pick.sign}` },
      h(
        ".row.ends",
        h("h3", h("b", pick.sign), " ", design.label),
        h(
          ".row",
          isSound && action("button.small", "Open", () => on.open({ ...pick, gap: context.gap })),
          h("button.small", { onclick: () => on.drop(pick) }, "Remove"),
        ),
      ),
      isSound
        ? [
            h(
              ".facts",
              cellFigure(design.cell, design.mask, lengthSymbol(job.spec), reach),
              verdictOf(job, design, context),
              notice(design.reason && `Take care: ${design.reason}.`),
            ),
            h("", status, area),
          ]
        : notice(faultOf(design), true),
    );
    const bands =
      isSound &&
      jobOf("bands", job, design, context)
        .then(finished)
        .then(({ id }) => get(`/jobs/${id}/bands`))
        .catch((error) => void fill(status, failureNotice(error, on.retry)));
    return { design, element, area, status, bands, unit: unitOf(job.spec, design) };
  });
  const next = picks.length < 2 && h("p.empty", "Choose a second design, on the map or in the table.");
  fill(
    section,
    h("h2", "Side by side"),
    h(
      ".sides",
      sides.map(({ element }) => element),
      next,
    ),
  );

  return async () => {
    const solved = await Promise.all(sides.map(async (side) => ({ ...side, found: await side.bands })));
    const shown = solved.filter(({ found }) => found);
    const top = Math.max(
      ...shown.map(({ found, unit, design }) => extent(found.omega)[1] * perOmega(design, unit.name)),
    );
    for (const { area, status, found, unit, design } of shown) {
      await plotBands(area, found, unit, {
        top: unit.place((HEADROOM * top) / perOmega(design, unit.name)),
        height: 340,
      });
      fill(status);
    }
  };
}
