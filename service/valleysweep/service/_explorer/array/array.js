// The page of a finite array: its editor, its field, its transmittance, and its drawing for manufacture.

import { downloads, get } from "../api.js";
import { drawingControls } from "../design/drawing.js";
import { targetOf } from "../design/subject.js";
import { field, fill, h, notice, number, select } from "../dom.js";
import { guarded } from "../failure.js";
import { range } from "../geometry.js";
import { FREQUENCIES, givenIn } from "../measures.js";
import { PARTS, plotArea } from "../plots.js";
import { unitOf } from "../units.js";
import { editor } from "./editor.js";
import { drawField } from "./field.js";
import { powerCard } from "./power.js";
import { sharesCard } from "./shares.js";

const MOST_LISTED = 2000;
const STALE = "This is the array as it was solved, without your changes. Press Solve to bring it up to date.";
const UNDRAWN = "Your changes are not solved, so they would not be in the drawing. Press Solve, or discard them.";

/** The codes of the warnings that the transmittance's card gives in full, so that the frame need not repeat them. */
export const OWN_WARNINGS = ["transmittance_missing", "transmittance_rough", "no_ports"];

/** Why there is no picture, if there is none. */
function troubleOf(spec, found) {
  if (!spec.sources) return "This job has no source, and so no field. Place one, and press Solve.";
  if (!found.field) return "This job stored no picture of the field. Press Solve to get one.";
  if (found.solved) return "";
  if (found.layout_reason) return `This array cannot be made: ${found.layout_reason}.`;
  if (found.residual == null)
    return "This frequency is not solved yet. Its field will appear here. You can paint meanwhile.";
  return `This solve did not converge: its residual is ${number(found.residual, 2)}. Try a looser tolerance.`;
}

export function view(page, job, design, content) {
  const [{ spec }, route, unit] = [job, `/jobs/${job.id}/field`, unitOf(job.spec, design)];
  const [title, area, passed] = [h("h2", "The field"), plotArea("The field"), h("p", { role: "status" })];
  const [editorHome, trouble, legend, pickers] = [h(".stack"), h(".stack"), h(".stack"), h(".row.fields.compact")];
  const stale = { field: h(".stack"), shares: h(".stack"), drawing: h(".stack") };
  const choose = (changes) => (page.remember(changes), redraw());
  const shares = spec.transmittance && sharesCard(page, job, design, choose);
  const power = spec.gates && powerCard(job, design);
  const sizes = { layout: spec.layouts.length, source: spec.sources?.length, realisation: spec.disorder?.realisations };
  const within = (name, size) =>
    size ? Math.min(Math.max(Math.floor(page.params[name]) || 0, 0), size - 1) : undefined;
  const part = () => (page.params.part === "real" ? "real" : "abs");
  let [found, asked, edited, editing] = [null, null, null, null];
  const failure = h(".stack");
  const redraw = guarded(failure, figures, draw);

  /** The painting and its drawing are out of date only if another layout or source has been chosen. */
  function figures() {
    const isOther =
      found && ["layout", "source"].some((name) => (within(name, sizes[name]) ?? 0) !== (found[name] ?? 0));
    const ofField = [title, passed, trouble, area, legend, saving, shares?.card, power?.card];
    return isOther ? [...ofField, editorHome, drawingCard] : ofField;
  }

  /** The index of the chosen frequency, or of the user's target; or else, for a guide, the most central solved one. */
  function frequencyOf({ omegas, finished }) {
    const target = targetOf(job, page.params) / design.per_omega.hz;
    const aimed = omegas.findIndex((omega) => Math.abs(omega / target - 1) < 1e-9);
    if (page.params.frequency == null && aimed >= 0) return aimed;
    if (page.params.frequency != null || !shares) return within("frequency", omegas.length);
    const middle = Math.floor((omegas.length - 1) / 2);
    return [...omegas.keys()].sort(
      (a, b) => finished[b] - finished[a] || Math.abs(a - middle) - Math.abs(b - middle),
    )[0];
  }

  async function fetchField() {
    const places = Object.fromEntries(Object.entries(sizes).map(([name, size]) => [name, within(name, size)]));
    const at = (frequency) => get(route, { design: design.design, ...places, frequency });
    // A field is a large reply, so the first that is asked for is the likeliest to be wanted.
    const omegas = range(1, givenIn(spec, FREQUENCIES).value?.num ?? 1);
    const first = await at(frequencyOf(found ?? { omegas, finished: omegas.map(() => true) }));
    return frequencyOf(first) === first.frequency ? first : at(frequencyOf(first));
  }

  const picker = (name, options) =>
    field(
      name[0].toUpperCase() + name.slice(1),
      select(options.slice(0, MOST_LISTED), found[name], (value) => choose({ [name]: value })),
      name,
    );
  function showPickers() {
    const numbered = Object.entries(sizes).filter(([, size]) => size > 1);
    if (!pickers.children.length)
      fill(
        pickers,
        found.omegas.length > 1 &&
          picker(
            "frequency",
            found.omegas.map((omega, k) => [k, unit.write(omega)]),
          ),
        numbered.map(([name, size]) =>
          picker(
            name,
            range(0, size - 1).map((k) => [k, `${k + 1} of ${size}`]),
          ),
        ),
        spec.field &&
          field(
            "Show",
            select(PARTS, part(), (part) => choose({ part })),
          ),
      );
    for (const each of pickers.querySelectorAll("[data-field=frequency] select")) each.value = found.frequency;
  }

  function onstale({ any, geometry }) {
    for (const home of [stale.field, stale.shares]) if (any !== home.hasChildNodes()) fill(home, notice(any && STALE));
    if (geometry !== drawing.disabled) fill(stale.drawing, notice(geometry && UNDRAWN));
    drawing.disabled = geometry;
    // A draft belongs to one layout and one source, and would be lost with them.
    for (const each of pickers.querySelectorAll("[data-field=layout] select, [data-field=source] select"))
      each.disabled = any;
  }

  async function draw(isCurrent) {
    const reply = await fetchField();
    if (!isCurrent()) return;
    found = reply;
    asked = {
      design: design.design,
      layout: found.layout,
      source: found.source,
      realisation: found.realisation,
      frequency: found.frequency,
    };
    const omega = found.omegas[found.frequency];
    title.textContent = omega ? `The field at ${unit.write(omega)}` : "The field";
    fill(trouble, notice(troubleOf(spec, found)));
    showPickers();
    if (edited !== (edited = `${found.layout} ${found.source}`)) editing = editor(page, job, design, found, onstale);
    const { card, enlargement } = await editing.catch((error) => ((edited = null), Promise.reject(error)));
    if (!isCurrent()) return;
    if (!card.isConnected) fill(editorHome, card);
    area.hidden = !found.solved;
    fill(legend, found.solved && (await drawField(area, spec, design, found, part())));
    if (power) await power.draw(found, isCurrent);
    const sentence = shares && (await shares.draw(found, enlargement, isCurrent));
    if (isCurrent()) fill(passed, sentence);
  }

  const drawing = h(
    "fieldset",
    drawingControls(page, job, () => ({ design: design.design, layout: found?.layout ?? 0 })),
  );
  const saving = spec.field && downloads(route, () => ({ ...asked, part: part() }));
  const fieldCard = h("section.card", title, passed, pickers, failure, stale.field, trouble, area, legend, saving);
  const drawingCard = h("section.card", h("h2", "A drawing of the array"), stale.drawing, drawing);
  if (shares) shares.card.firstChild.after(stale.shares);
  fill(content, h(".columns", editorHome, h(".stack", fieldCard, drawingCard)), shares?.card, power?.card);
  return redraw;
}
