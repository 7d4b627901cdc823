// The Compose page: a form and a text, which are two views of one spec.

import { check, get, post, queryOf } from "../api.js";
import { action, debounced, fill, h, notice, select, showProblems } from "../dom.js";
import { isLight, keepMeasure } from "../units.js";
import { addressOf, draftOf, fitsForm, keptKeys, parsed } from "./draft.js";
import { EXAMPLES, STARTS } from "./examples.js";
import { formOf } from "./form.js";
import { shownTarget } from "./frequency.js";
import { keepName } from "./name.js";
import { costOf, problemsOf, warningsOf } from "./review.js";
import { latticeSize } from "./sizes.js";
import { asText, reformatted, textButtons } from "./text.js";
import { listed, mediumOf, pathOf } from "./values.js";

function startingPoints(start) {
  const buttons = Object.entries(STARTS).map(([name, each]) =>
    h("button", { type: "button", onclick: () => start(each) }, name),
  );
  const options = [["", "More examples…"], ...Object.keys(EXAMPLES).map((name) => [name, name])];
  const more = select(options, "", (name) => name && start(EXAMPLES[name]));
  more.ariaLabel = "Start from an example";
  more.onblur = () => (more.value = "");
  return h(".row.starts", h("span.hint", "Start from"), buttons, more);
}

export async function compose(page) {
  const families = await get("/families");
  const [summary, kept, strays, warnings] = [h("p", { role: "status" }), h("p.hint"), h(".stack"), h(".stack")];
  const text = h("textarea", { "aria-label": "Spec as text", spellcheck: "false" });
  const run = action("button.primary", "Run the job", async () => {
    if (!(await validate())) return;
    const target = textIsAhead ? arrived?.near : shownTarget(form.draft);
    const { id, spec } = await post("/jobs", text.value);
    if (target && isLight(spec)) keepMeasure("wavelength");
    location.hash = `#/jobs/${id}${queryOf({ target })}`;
  });
  const form = formOf(edited, () => checkedText === text.value || validate());
  const [waiting, inText] = [h(".notice.row", { hidden: true }), h(".stack")];
  let [asked, textIsAhead, checkedText, problems] = [0, false, null, []];
  const meant = Number.isFinite(+page.params.target) && page.params.target > 0 ? +page.params.target : undefined;
  // What the address says beside its spec. It is kept until the form has that spec, or the text is edited.
  let arrived = parsed(page.params.form) ?? { near: meant, suits: meant };

  function showVerdict() {
    showProblems(root, [], strays);
    showProblems(textIsAhead ? inText : root, problems, textIsAhead ? inText : strays);
    for (const each of root.querySelectorAll("details:has(.problem)")) each.open = true;
    const fields = [...root.querySelectorAll("[data-field]")].map((each) => each.dataset.field);
    const keys = textIsAhead ? [] : keptKeys(form.draft.spec, fields);
    kept.textContent = keys.length ? `These keys have no control in the form, and are kept as they are in the text: ${listed(keys)}.` : "";
  }

  /** The form is disabled while it cannot show the text, so that it never writes over what was typed there. */
  function disableFormIfNeeded(found) {
    const { shape, shapes } = found.spec?.crystal ?? {};
    const why = found.spec
      ? `This spec has ${shape || shapes ? "shapes" : "several crystal blocks"}, which the form cannot show. Edit it as text.`
      : "The form is disabled until the spec's text is corrected.";
    const back = h(
      "button.small",
      { type: "button", onclick: () => (restore(), edited()) },
      "Discard the text, and use the form",
    );
    fill(waiting, textIsAhead && [why, back]).hidden = !textIsAhead;
    for (const card of form.cards) card.disabled = textIsAhead;
  }

  function restore(draft = form.draft) {
    [form.draft, textIsAhead, problems] = [draft, false, []];
    disableFormIfNeeded({});
    form.draw();
  }

  /** Takes the text into the form: as it was typed if that can be, and else as the service read it. */
  function adopt({ spec: read }) {
    if (read?.crystal.length === 1) read = { ...read, crystal: read.crystal[0] };
    const spec = read && [parsed(text.value), read].find((each) => fitsForm(each, families));
    if (!spec) return;
    const subject = ({ wave, length_unit: unit, crystal }) => JSON.stringify([wave, unit, crystal.family]);
    const { near, aside } = subject(spec) === subject(form.draft.spec) ? form.draft : {};
    const sizing = (each) => `${mediumOf(each)} ${each.length_unit} ${latticeSize(each)}`;
    const suits = sizing(spec) === sizing(form.draft.spec) ? form.draft.suits : undefined;
    restore(draftOf(spec, families, arrived ?? { near, suits, aside }));
    arrived = null;
    page.remember({ form: addressOf(form.draft).form });
  }

  async function validate() {
    const [turn, sent] = [++asked, text.value];
    const unanswered = ({ message }) => ({ errors: [{ field: "", cause: message }], lost: true });
    const found = await check(sent, true).catch(unanswered);
    if (sent !== text.value) return false;
    if (turn === asked && textIsAhead) adopt(found);
    const faulty = textIsAhead ? [] : [...root.querySelectorAll("input[data-fault]:not([data-fault=''])")];
    const faults = faulty.map((each) => ({ field: each.name, cause: each.dataset.fault }));
    problems = problemsOf(found, faults, textIsAhead ? null : form.draft.spec);
    if (turn !== asked) return !problems.length;
    if (found.lost && page.open) setTimeout(validateLater, 2000);
    const values = Object.entries(found.typical?.values ?? {}).map(([field, value]) => [pathOf(field), value]);
    form.draft.typical = textIsAhead ? null : found.typical && { ...found.typical, values: Object.fromEntries(values) };
    checkedText = sent;
    disableFormIfNeeded(found);
    form.refresh(!form.draft.typical);
    showVerdict();
    fill(
      warnings,
      warningsOf(found).map((warning) => notice(warning)),
    );
    run.disabled = problems.length > 0;
    summary.ariaBusy = "false";
    const advice = found.lost
      ? "The spec could not be checked. This page keeps trying."
      : "Correct the fields that are marked in red, and the job can run.";
    fill(summary, problems.length ? advice : costOf(found.estimate));
    return !problems.length;
  }
  const validateLater = debounced(validate);

  function validateSoon() {
    asked++; // The reply to a check that is still under way is about an older draft.
    summary.ariaBusy = "true";
    validateLater();
  }

  function edited() {
    [text.value, textIsAhead, arrived] = [asText(form.draft.spec), false, null];
    page.remember(addressOf(form.draft));
    showVerdict();
    validateSoon();
  }

  const withName = (draft) => (keepName(draft), draft);
  const draftFrom = ({ near, ...spec }) => draftOf(structuredClone(spec), families, { near, own: [] });

  function start(example) {
    history.pushState(null, "", location.href); // So that Back returns to what this replaces.
    form.folds.clear();
    restore(withName(draftFrom(example)));
    edited();
  }

  text.oninput = () => {
    [textIsAhead, problems, arrived] = [true, [], null];
    showVerdict();
    page.remember({ spec: text.value, form: undefined, target: undefined });
    validateSoon();
  };
  const card = (title, ...children) => h("section.card", h("h2", title), children);
  const root = h(
    ".columns.compose",
    card("The problem", waiting, form.cards[0]),
    card("The cell", form.cards[1]),
    h(
      ".stack",
      card("The job", form.cards[2], strays, warnings, summary, h(".row", run)),
      card("The spec", text, inText, kept, textButtons(text)),
    ),
  );
  page.show("Compose", h(".row.ends", h("h1", "Compose a job"), startingPoints(start)), root);

  const given = page.params.spec;
  const fits = fitsForm(parsed(given), families);
  restore(fits ? withName(draftOf(parsed(given), families, arrived)) : draftFrom(Object.values(EXAMPLES)[0]));
  text.value = given && !fits ? reformatted(given) : asText(form.draft.spec);
  textIsAhead = Boolean(given) && !fits;
  await validate();
}
