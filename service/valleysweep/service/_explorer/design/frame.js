// The frame round the kinds that show one design at a time: its cell, verdict and partner, and links to its other jobs.

import { get } from "../api.js";
import { cellFigure } from "../cells.js";
import { action, field, fill, folded, h, notice, select, showProblems } from "../dom.js";
import { guarded } from "../failure.js";
import { preloadPlotting } from "../plots.js";
import { lengthSymbol } from "../units.js";
import { drawingControls } from "./drawing.js";
import { follow, keepArray } from "./follow.js";
import { contextOf, partnerText, targetOf, TITLES, withFirstTolerance } from "./subject.js";
import { verdictOf } from "./verdict.js";

/** The module of each kind. Its `view(page, job, design, content)` lays itself out, and returns how to draw it. */
const VIEWS = {
  bands: "./bands.js",
  modes: "./modes.js",
  berry: "./berry.js",
  ribbon: "./ribbon.js",
  interface: "./interface.js",
  complex_bands: "./complex.js",
  optimise: "./optimum.js",
  scatter: "../array/array.js",
};
const MOST_LISTED = 200;
const [MAIN_STEPS, FURTHER_STEPS] = [
  ["bands", "interface", "scatter"],
  ["modes", "berry", "ribbon", "complex_bands"],
];

function designCard(page, job, design) {
  const [verdict, stale] = [h(".stack"), h(".stack")];
  function judge() {
    fill(verdict, verdictOf(job, design, page.params));
    const isStale =
      ["interface", "ribbon"].includes(job.kind) && partnerText(page.params, design) !== partnerText({}, design);
    const advice = `What is below was solved with the partner ${partnerText({}, design)}. Press ${TITLES[job.kind]} to solve the new one.`;
    fill(stale, notice(isStale && advice));
  }
  const step = (description) => (kind) => {
    const button = action(description, TITLES[kind], async () => {
      showProblems(card, [], card);
      const context = {
        ...contextOf(page.params),
        gap: page.params.gap ?? job.spec.gap ?? design.best_gap,
        target: targetOf(job, page.params),
      };
      await follow(kind, job, design, context).catch((error) =>
        showProblems(card, error.problems ?? [{ field: "", cause: error.message }], card),
      );
    });
    button.ariaPressed = `${kind === job.kind}`;
    return button;
  };
  const value = partnerText(page.params, design);
  const partner = h("input.mono", {
    value,
    size: Math.min(Math.max(value.length, design.mask.length, 8), 30) + 2,
    placeholder: "a mask",
    title: 'A mask, opposite, or the keys to change, as in {"radii": [0.1, 0.2]}',
    oninput: () => page.remember({ partner: partner.value }),
    onchange: () => ((partner.value = partnerText(page.params, design)), judge()),
  });
  page.events.addEventListener("change", ({ detail }) => {
    if (!("partner" in detail) || detail.partner === partner.value) return;
    partner.value = partnerText(page.params, design);
    judge();
  });
  const card = h(
    "section.card",
    h(".subject", cellFigure(design.cell, design.mask, lengthSymbol(job.spec)), verdict),
    h(
      ".row.ends",
      h(
        "nav.row",
        { "aria-label": "This design" },
        MAIN_STEPS.map(step("button")),
        FURTHER_STEPS.map(step("button.small")),
      ),
      h("label.check.hint.partner", { "data-field": "partner" }, "Partner, across the interface", partner),
    ),
    stale,
    job.kind !== "scatter" &&
      folded(
        "A drawing of the cell",
        false,
        drawingControls(page, job, () => ({ design: design.design })),
      ),
  );
  judge();
  return card;
}

/** A list of the designs by their labels; or, where they are too many, their number. */
async function pickerOf(job, chosen, choose) {
  if (job.designs > MOST_LISTED) {
    const onchange = (event) => choose(event.target.value);
    return field(
      `Design, from 0 to ${job.designs - 1}`,
      h("input", { type: "number", min: 0, max: job.designs - 1, value: chosen, onchange }),
    );
  }
  const { designs } = await get(`/jobs/${job.id}/designs`, { limit: MOST_LISTED });
  const text = ({ design, label, status }) =>
    `${design}: ${label}${["invalid", "failed"].includes(status) ? ` (${status})` : ""}`;
  return field(
    "Design",
    select(
      designs.map((each) => [each.design, text(each)]),
      chosen,
      choose,
    ),
  );
}

export function designView(page, job, body) {
  preloadPlotting();
  const [picker, bar, cautions, content] = [h(".row.fields"), h(".stack"), h(".stack"), h(".stack")];
  const failure = h(".stack");
  const redraw = guarded(failure, () => [bar, cautions, content], draw);
  const choose = (design) => (page.remember({ design }), redraw());
  let [shown, listed, view] = [null, null, null];

  async function chosenNumber() {
    if (job.kind === "optimise" && !page.params.design) return (await get(`/jobs/${job.id}/optimum`)).design;
    return Math.min(Math.max(Math.floor(+page.params.design) || 0, 0), job.designs - 1);
  }

  async function draw(isCurrent) {
    const number = await chosenNumber();
    const [design, module, about] = await Promise.all([
      get(`/jobs/${job.id}/designs/${number}`),
      import(VIEWS[job.kind] ?? "./picture.js"),
      withFirstTolerance(job),
    ]);
    if (!isCurrent()) return;
    const isUsable = !["invalid", "failed"].includes(design.status);
    const isOwn = ({ code }) => isUsable && module.OWN_WARNINGS?.includes(code);
    const reason = design.diagnostics.flatMap((each) => (isOwn(each) ? [] : each.message)).join("; ");
    const lead = isUsable ? "Warning" : `This design ${design.status === "failed" ? "has" : "is"} ${design.status}`;
    fill(cautions, notice(reason && `${lead}: ${reason}.`, !isUsable));
    // An optimum has no cell until it is done. Any other view is kept as results come, with what the user has entered.
    const hasCell = design.cell && (job.kind !== "optimise" || design.status === "done");
    const state = JSON.stringify([number, design.status === "invalid", hasCell]);
    if (state !== shown) {
      shown = state;
      fill(bar, hasCell && designCard(page, about, design));
      const isBlank = design.status === "invalid" && job.kind !== "optimise";
      view = isBlank ? void fill(content) : module.view(page, job, design, content);
      if (view && job.kind === "scatter") keepArray(page, about, design);
    }
    if (job.designs > 1 && state !== listed && !picker.contains(document.activeElement))
      fill(picker, await pickerOf(job, number, choose));
    listed = state;
    await view?.();
  }

  fill(body, job.designs > 1 && picker, failure, bar, cautions, content);
  return redraw;
}
