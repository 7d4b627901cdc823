// The controls of the form. Each edits one key of the spec, and is named by its path.

import { field, h, select, typed } from "../dom.js";
import { labelOf, modeOf, put, valueAt } from "./values.js";

const PLAIN = { show: String, read: typed };
const MODES = { fixed: "Fixed", swept: "Swept", listed: "Listed", free: "Free" };

export const withUnit = (label, unit) => (unit ? `${label} (${unit})` : label);

const shown = (value, scale) =>
  typeof value === "number"
    ? scale.show(value)
    : typeof value === "string"
      ? (scale.showText?.(value) ?? value)
      : (value ?? "");

/** A text with a unit may be unreadable. The cause is noted here, since the service knows only that it is not a number. */
const faultOf = (value, scale) => typeof value === "string" && scale.fault?.(value);

export function input(form, path, { scale = PLAIN, write, value = valueAt(form.draft.spec, path), ...rest } = {}) {
  const element = h("input", { name: path, value: shown(value, scale), autocomplete: "off", ...rest });
  const note = (now) => (element.dataset.fault = faultOf(now, scale) || "");
  note(value);
  element.oninput = () => {
    const now = scale.read(element.value);
    note(now);
    form.type(() => (write ? write(now) : put(form.draft.spec, path, now)), path);
  };
  return element;
}

export const entry = (form, label, path, options) => field(label, input(form, path, options), path);

export function choice(form, label, path, options, chosen, change) {
  const element = select(options, chosen, (value) => form.change(() => change(value), path));
  element.name = path;
  return field(label, element, path);
}

export function tick(form, label, path, checked, change) {
  const onchange = ({ target }) => form.change(() => change(target.checked), path);
  return h(
    "label.check",
    { "data-field": path },
    h("input", { type: "checkbox", name: path, checked, onchange }),
    label,
  );
}

/** It stays as the user leaves it when the form is drawn again. */
export function fold(form, title, open, ...children) {
  const summary = h("summary", { onclick: () => form.folds.set(title, !element.open) }, title);
  const element = h("details", { open: form.folds.get(title) ?? Boolean(open) }, summary, h(".stack", children));
  if (open && !form.folds.has(title)) form.folds.set(title, true);
  return element;
}

/** A hint that is kept true while its own card is being typed in. */
export function liveHint(text) {
  const element = h("p.hint", { "data-live": true }, text());
  element.refresh = () => (element.textContent = text() || "");
  return element;
}

function inputsOf(form, path, label, scale, placeholder) {
  const { spec } = form.draft;
  const value = valueAt(spec, path);
  // An empty part stays as null, so that the value keeps its mode.
  const part = (key, word, own = scale) =>
    input(form, `${path}.${key}`, {
      scale: own,
      "aria-label": `${label} ${word}`,
      write: (now) => put(spec, `${path}.${key}`, now ?? null),
    });
  const list = {
    show: String,
    read: (text) => text.split(/,\s+|;|,$|\s+(?=[\d.])(?<=[\d.]\s+)/).flatMap((each) => scale.read(each) ?? []),
  };
  return {
    fixed: () => input(form, path, { scale, "aria-label": label, placeholder }),
    listed: () =>
      input(form, path, {
        scale: list,
        "aria-label": `${label} values`,
        value: value.map((each) => shown(each, scale)).join(", "),
      }),
    swept: () => [
      [part("start", "from"), "to", part("stop", "to")],
      "step" in value ? ["by", part("step", "step")] : ["in", part("num", "steps", PLAIN), "steps"],
    ],
    free: () => ["between", part("min", "at least"), "and", part("max", "at most")],
  }[modeOf(value)]();
}

/** A number that may be fixed, swept, listed or free. It is nothing if the spec has it in a form that cannot be shown. */
export function valueRow(form, path, options = {}) {
  const { label = labelOf(path), unit, scale = PLAIN, placeholder, hint, canBeFree = true } = options;
  const mode = modeOf(valueAt(form.draft.spec, path));
  if (!mode) return null;
  const modes = Object.entries(MODES).filter(([name]) => name !== "free" || canBeFree || mode === "free");
  const picker = select(modes, mode, (chosen) => form.setMode(path, chosen));
  Object.assign(picker, { name: `${path} mode`, ariaLabel: `${label} is` });
  return h(
    ".value",
    { ...(mode !== "fixed" && { role: "group", "aria-label": withUnit(label, unit) }), "data-field": path },
    h(".row.ends", h("span", withUnit(label, unit)), picker),
    h(".parts", inputsOf(form, path, label, scale, placeholder)),
    mode === "listed" && h("p.hint", "Put a space between the values."),
    hint && liveHint(hint),
  );
}
