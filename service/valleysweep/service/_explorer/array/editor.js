// The card in which an array is painted, checked and solved again.

import { action, debounced, fill, h, notice } from "../dom.js";
import { defectList } from "./defects.js";
import { draftOf } from "./draft.js";
import { driveInputs } from "./drive.js";
import { clashWatch, faultsOf } from "./faults.js";
import { inclusionsOf } from "./inclusions.js";
import { painter } from "./painter.js";
import { acrossOf, cellsIn } from "./painting.js";
import { partnerWatch } from "./partner.js";
import { MOST_ACROSS, readyControls } from "./ready.js";
import { solvingControls } from "./solving.js";
import { keysOf, nameOf } from "./spec.js";
import { toolsOf } from "./tools.js";

// The service is asked about clashes once the pointer or the keyboard has rested this long.
const CHECK_MILLISECONDS = 150;
const TOO_LARGE = "This array is too large to paint. Edit its spec as a new job.";
// A block of cells is longer from corner to corner than a round array of as many.
const MOST_PAINTED = { cells: MOST_ACROSS ** 2, across: 1.75 * MOST_ACROSS };

function undoByKey(event, draft) {
  const letter = (event.ctrlKey || event.metaKey) && event.key.toLowerCase();
  if (!["y", "z"].includes(letter) || event.target.matches("input[inputmode]")) return;
  event.preventDefault();
  (letter === "y" || event.shiftKey ? draft.redo : draft.undo)();
}

/** `found` is a reply of `/field`. `onstale` is told whether anything, and whether the geometry, is not as it was solved. */
export async function editor(page, job, design, found, onstale) {
  const card = h("section.card", { onkeydown: (event) => undoByKey(event, draft) });
  const draft = found.cells.length <= MOST_PAINTED.cells && draftOf(page, job, design, found, show);
  if (!draft || acrossOf(design.cell, draft.cells()) > MOST_PAINTED.across)
    return { card: fill(card, h("p.empty", TOO_LARGE)) };

  const partner = await partnerWatch(page, job, design);
  const clashes = clashWatch(page, job, design, draft);
  const tools = toolsOf(design, draft, partner);
  const plan = painter(design.cell, tools.use);
  const ready = readyControls(job, design, draft, partner, (places) => (plan.lay(places), tools.lay(places)));
  const defects = defectList(job.spec, design, draft);
  const drive = driveInputs(job.spec, design, draft, job.spec.sources?.[found.source]);
  let shapeName;
  const solving = solvingControls(page, job, design, {
    card,
    draft,
    keys: () => ({
      name: nameOf(job, design, shapeName, draft.now.defects),
      ...keysOf(job, design, found, draft, page.params),
    }),
    async prepare() {
      shapeName = await ready.settledName();
      await clashes.follow();
      return show();
    },
    discard: () => (partner.restore(), draft.discard()),
  });
  const [undo, redo] = [action("button.small", "Undo", draft.undo), action("button.small", "Redo", draft.redo)];
  const faults = h(".stack");

  /** `afresh` writes over what is typed. Returns whether the draft may be solved. */
  function show(afresh) {
    const [cells, pair, changed] = [draft.cells(), partner.pair(), draft.changed()];
    const scene = { cells, defects: draft.now.defects, source: draft.now.at };
    scene.inclusions = inclusionsOf(pair, cells, scene.defects);
    const { errors, warnings } = faultsOf(job.spec, design, scene, partner, clashes.found());
    if (!clashes.isCurrent()) checkSoon();
    ready.show(afresh);
    plan.show({ ...scene, faulty: clashes.found()?.marked ?? [] });
    defects.show(pair, cells, afresh);
    drive.show(afresh);
    fill(faults, [...errors.map((text) => notice(text, true)), ...warnings.map((text) => notice(text))]);
    [undo.disabled, redo.disabled] = [!draft.canUndo(), !draft.canRedo()];
    const geometry = partner.isNew() || changed.includes("paint") || changed.includes("defects");
    onstale({ any: geometry || changed.length > 0, geometry });
    return solving.show(geometry || changed.length > 0, errors[0]);
  }

  /** A button that makes the solved array so many cells wider, if it can be painted at that size. */
  function enlargement(more) {
    const wanted = acrossOf(design.cell, cellsIn(draft.solved.paint)) + more;
    const enlarge = () => ready.resize(wanted).then(() => solving.solve.focus());
    return wanted <= MOST_ACROSS && action("button.small", `Make it ${wanted} cells across`, enlarge);
  }

  async function check() {
    if (!page.open || clashes.isCurrent()) return;
    await Promise.all([partner.follow(), clashes.follow()]);
    show();
  }
  // If the service does not answer, the Solve button says so.
  const checkSoon = debounced(() => check().catch(() => {}), CHECK_MILLISECONDS);
  page.events.addEventListener("change", ({ detail }) => "partner" in detail && card.isConnected && show());
  ready.shapes.onclick = ({ target }) => target.matches("button") && plan.element.scrollIntoView({ block: "nearest" });
  fill(
    card,
    h(".row.ends.solving", h("h2", "Route the wave"), h(".row", undo, redo, plan.zoom, solving.solve)),
    ready.shapes,
    plan.element,
    tools.radios,
    tools.hint,
    faults,
    defects.element,
    h(".row.fields.narrow", tools.brush, ready.size),
    drive.elements,
    solving.elements,
  );
  show(true);
  return { card, enlargement };
}
