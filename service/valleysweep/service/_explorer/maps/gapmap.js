// The page of a gaps job: its map, the box to refine, the designs to compare, and the table of the best.

import { download, get, queryOf } from "../api.js";
import { letterKeys } from "../cells.js";
import { follow } from "../design/follow.js";
import { action, fill, h, notice, pause, renew } from "../dom.js";
import { guarded } from "../failure.js";
import { loadColours, plotArea } from "../plots.js";
import { bestTable, edgeNotice, fetchBest } from "./best.js";
import { choicesOf, NO_BOX, textOf } from "./choices.js";
import { controlsOf } from "./controls.js";
import { lackingNotice } from "./lacking.js";
import { drawMap } from "./mapchart.js";
import { paletteOf } from "./palette.js";
import { fetchMap } from "./panels.js";
import { comparisonOf } from "./picks.js";
import { readoutOf } from "./readout.js";
import { boxOf, refineForm, reuseLine } from "./refine.js";
import { aboutMap, toolsOf } from "./tools.js";

const WAIT_MILLISECONDS = 100;

export function gapMap(page, job, body) {
  const route = `/jobs/${job.id}`;
  const [area, keys, about, best] = [plotArea("Gap map"), h(".row.keys"), h("p.hint"), h("section.card")];
  const [origin, controlsHome, lacking, failure, trouble, refining, edge] = Array.from({ length: 7 }, () =>
    h(".stack"),
  );
  area.classList.add("map");
  fill(best, h("p.empty", "Ranking the designs…"));
  let [sweep, controls, surfaces, drawn, listed] = [null, null, [], null, null];

  const known = new Map();
  const designOf = async (number) => {
    const design = known.get(number) ?? (await get(`${route}/designs/${number}`));
    if (["done", "invalid"].includes(design.status)) known.set(number, design);
    return design;
  };
  const current = () => choicesOf(page.params, job.spec, sweep);
  const complain = (error) => fill(trouble, notice(error.message, true));
  const cancel = () => surfaces.forEach((surface) => surface.cancel());
  const readout = readoutOf(job.spec, designOf);
  const tools = toolsOf(() => (cancel(), drawn && showMarks()));
  const comparison = comparisonOf(page, job, designOf, { open, onchange: showMarks });

  /** A design that is unsolved or has no gap is shown on the gap that the map is about, if that is one gap. */
  function withGap({ design, gap, state }) {
    const hasGap = gap > 0 && ["open", "filtered out"].includes(state);
    return { design, gap: hasGap ? gap : (drawn.choices.gap ?? 0) };
  }

  async function open({ design: number, gap }) {
    const design = await designOf(number);
    if (!design.cell || design.status === "failed") return;
    const { lower, upper } = design.gaps?.[gap - 1] ?? {};
    const { target, measure } = page.params;
    const context = { from: job.id, back: queryOf(page.params), target, measure };
    await follow("bands", job, design, { ...context, gap: gap || null, lower, upper });
  }

  /** The class that the box was drawn on, where there are several. */
  const boxed = () =>
    sweep.classes > 1 && surfaces.find(({ panel }) => panel.masks.includes(page.params.box_on))?.panel;

  function showMarks() {
    const [ranges, on, picks] = [boxOf(page.params, drawn.choices), boxed(), comparison.picks()];
    const pins = picks.map(({ design, sign }) => [design, sign]);
    for (const surface of surfaces)
      surface.show(!on || page.params.box_all || on === surface.panel ? ranges : {}, pins);
    for (const button of best.querySelectorAll("[data-compare]"))
      button.ariaPressed = `${picks.some(({ design }) => design === +button.dataset.compare)}`;
    area.dataset.tool = tools.chosen;
  }

  function showBox() {
    const onclose = () => (page.remember(NO_BOX), showBox());
    const [{ choices }, panel] = [drawn, boxed()];
    const drawnOn = panel && { design: panel.marks[0].design, mask: page.params.box_on };
    const hasBox = Object.keys(boxOf(page.params, choices)).length > 0;
    fill(refining, hasBox && refineForm(page, job, choices, drawnOn, { onchange: showMarks, onclose }));
    showMarks();
  }

  const onMap = {
    isBoxing: () => tools.chosen === "box",
    point: (mark) => readout.show(mark, drawn.choices),
    choose(mark) {
      if (["invalid", "failed"].includes(mark.state)) readout.element.scrollIntoView({ block: "nearest" });
      else (tools.chosen === "compare" ? comparison.toggle : open)(withGap(mark)).catch(complain);
    },
    box(ranges, panel) {
      const box = textOf(boxOf({ box: textOf(ranges) }, drawn.choices));
      const able = drawn.choices.values.filter(({ refinable }) => refinable).map(({ name }) => name);
      const why = able.length
        ? `To refine a box, draw it over two or more values of ${able.join(" or ")}.`
        : "This job sweeps no value that can be refined.";
      fill(trouble, notice(!box && why));
      page.remember({ box, box_all: null, box_on: box && sweep.classes > 1 ? panel.masks[0] : null });
      showBox();
      refining.firstChild?.focus({ preventScroll: true });
      refining.scrollIntoView({ block: "nearest" });
    },
  };

  function showMap(map, choices, scales) {
    const focused = surfaces.find(({ element }) => element === document.activeElement);
    const [pointed, palette] = [focused?.pointed(), paletteOf(map, choices.colour, scales)];
    const subject = JSON.stringify([choices.x, choices.y, choices.held]);
    const isNew = subject !== drawn?.subject;
    drawn = { subject, choices, picture: map.picture };
    const letters = map.panels.flatMap(({ masks, y }) => (y ? [] : masks[0])).join("");
    fill(keys, palette.keys, letterKeys(letters, job.spec.wave));
    surfaces = drawMap(area, map.panels, palette, onMap, sweep.classes > 1);
    surfaces.find(({ panel }) => focused?.panel.masks.includes(panel.masks[0]))?.focusOn(pointed);
    about.textContent = aboutMap(map, choices, job.spec);
    tools.take(
      tools.chosen,
      [choices.x, choices.y].some((name) => choices.valueOf(name)?.refinable),
    );
    if (isNew) (readout.clear(), showBox());
  }

  function showBest(found, choices) {
    // A table that is left alone keeps the keyboard's focus, and the click that has begun.
    const state = JSON.stringify([found.rows, found.total, found.partial, choices.rank.name]);
    if (state === listed) return;
    listed = state;
    const on = { open: (row) => open(row).catch(complain), compare: comparison.toggle };
    fill(best, bestTable(found, job.spec, sweep, choices, on));
  }

  const redraw = guarded(failure, () => [lacking, bench, foot, edge, best], draw);

  async function draw(isCurrent) {
    const [scales, swept] = await Promise.all([loadColours(), sweep ?? get(`${route}/sweep`)]);
    sweep = swept;
    const choose = (changes) => (page.remember(changes), cancel(), redraw());
    if (!controls) fill(controlsHome, (controls = controlsOf(page.params, job.spec, sweep, current, choose)).element);
    controls.update();
    area.ariaBusy = "true";
    const choices = current();
    const map = await fetchMap(route, choices);
    // New results wait for a box that is half drawn.
    while (page.open && surfaces.some((surface) => surface.isBusy())) await pause(WAIT_MILLISECONDS);
    if (!isCurrent() || !page.open) return;
    fill(trouble);
    showMap(map, choices, scales);
    showMarks();
    area.ariaBusy = "false";
    comparison.update();

    const [found, offer, now] = await Promise.all([
      fetchBest(route, choices, sweep),
      lackingNotice(page, job, choices.colour),
      job.reuse && job.reuse.designs == null ? get(route) : job,
    ]);
    if (!isCurrent()) return;
    job = now;
    renew(origin, job.reuse && reuseLine(job, page.params));
    renew(lacking, offer);
    renew(edge, !found.partial && edgeNotice(found, choices));
    showBest(found, choices);
    showMarks();
  }

  const save = (format) =>
    action("button.small", format.toUpperCase(), () => {
      const { filter, rank } = current();
      const [path, query] = format === "csv" ? ["gap-map", { ...filter, sort: rank.name }] : drawn.picture;
      return download(`${route}/${path}`, { ...query, format });
    });
  const saves = h(
    ".row",
    { role: "group", "aria-label": "Download" },
    h("span.hint", "Download"),
    ["csv", "png", "svg"].map(save),
  );
  const chart = h(".stack.chart", tools.element, keys, area);
  const bench = h(".bench", chart, h("aside.stack", refining, readout.element));
  const foot = h(".row.ends.foot", about, saves);
  fill(origin, job.reuse && reuseLine(job, page.params));
  fill(
    body,
    origin,
    h("section.card", controlsHome, lacking, failure, trouble, bench, foot),
    comparison.element,
    edge,
    best,
  );
  return redraw;
}
