// The three cards of the form, which are drawn again as the draft changes.

import { fill, h, notice } from "../dom.js";
import { cellCard } from "./cellcard.js";
import { cellView } from "./cellpicker.js";
import { isExampleName } from "./examples.js";
import { jobCard } from "./jobcard.js";
import { changeKind, kindFor } from "./kinds.js";
import { keepName } from "./name.js";
import { problemCard } from "./problemcard.js";
import { inMode } from "./shapes.js";
import { followTarget, lengthPaths, takeAsOwn } from "./sizes.js";
import { freePaths, mediumOf, modeOf, numberPaths, put, valueAt } from "./values.js";

/** `onedit` is called after each edit. `checked` resolves once the draft has the typical design of its present spec. */
export function formOf(onedit, checked) {
  const cards = [0, 1, 2].map(() => h("fieldset.stack"));
  const said = h("div.said");
  const form = { draft: null, folds: new Map(), cards };
  const picture = cellView(form);
  const drawers = [problemCard, (each) => cellCard(each, picture.element), jobCard];

  form.refresh = (isWrong) => {
    for (const card of cards) for (const each of card.querySelectorAll("[data-live]")) each.refresh();
    picture.draw(isWrong);
  };

  /** The card that is being typed in is `spared`, since drawing it again would move the caret. */
  form.draw = (spared) => {
    const focused = document.activeElement;
    if (!spared?.contains(said)) said.remove();
    cards.forEach((card, place) => card !== spared && fill(card, drawers[place](form)));
    const twin = cards.flatMap((card) => [...card.elements]).find(({ name }) => name && name === focused?.name);
    if (focused !== document.activeElement) (focused.isConnected ? focused : twin)?.focus({ preventScroll: true });
    form.refresh();
  };

  const cardOf = (path) => cards.find((card) => [...card.elements].some(({ name }) => name === path));

  form.type = (work, path) => {
    const { draft } = form;
    const before = mediumOf(draft.spec);
    work();
    if (mediumOf(draft.spec) !== before) draft.suits = undefined;
    const typed = lengthPaths(draft.spec).find((each) => `${path}.`.startsWith(`${each}.`));
    if (typed) takeAsOwn(draft, typed);
    if (path === "name") draft.named = Boolean(draft.spec.name);
    followTarget(draft);
    keepName(draft);
    form.draw(cardOf(path));
    onedit();
  };

  /** The text that `work` returns is shown under the control of this name. */
  form.change = (work, name) => {
    const { spec } = form.draft;
    const [kind, before, words] = [spec.kind, mediumOf(spec), work()];
    const isAnother = mediumOf(spec) !== before;
    if (isAnother) form.draft.suits = undefined;
    if ((isAnother || spec.kind !== kind) && isExampleName(spec.name)) delete spec.name; // It would no longer be true.
    followTarget(form.draft);
    keepName(form.draft);
    form.draw();
    const control = cardOf(name)?.elements.namedItem(name);
    if (words) control?.closest("fieldset > *").after(fill(said, notice(words)));
    onedit();
  };

  form.setKind = async (kind) => {
    const { draft } = form;
    await checked();
    if (draft === form.draft && kind !== draft.spec.kind) form.change(() => changeKind(draft, kind), "kind");
  };

  form.setMode = async (path, mode) => {
    const { draft } = form;
    const { spec } = draft;
    const kindNow = () => numberPaths(spec).includes(path) && kindFor(draft, path, mode);
    if (kindNow()) await checked();
    if (draft !== form.draft) return;
    form.change(() => {
      const [old, kind] = [valueAt(spec, path), kindNow()];
      draft.earlier[`${path} ${modeOf(old)}`] = old;
      const value = draft.earlier[`${path} ${mode}`] ?? inMode(draft, path, mode);
      if (kind) return changeKind(draft, kind, { path, value });
      put(spec, path, value);
      if (!freePaths(spec).length) for (const key of ["samples", "seed"]) delete spec.crystal[key];
    }, `${path} mode`);
  };
  return form;
}
