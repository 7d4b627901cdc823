// Builds elements. Text only ever enters the page as text.

const SVG_TAGS = new Set(["svg", "g", "circle", "polygon", "polyline", "rect", "line", "path", "text"]);

export function h(description, ...rest) {
  const [tag, ...classes] = description.split(".");
  const element = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag || "div");
  if (classes.length) element.classList.add(...classes);
  const attributes = rest[0]?.constructor === Object ? rest.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(name, value === true ? "" : value);
  }
  return fill(element, ...rest);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(3).filter((child) => child || child === 0));
  return element;
}

export const field = (label, control, name) => h("label.field", { "data-field": name }, label, control);

export function select(options, chosen, onchange) {
  const items = options.map(([value, text]) => h("option", { value, selected: `${value}` === `${chosen}` }, text));
  return h("select", { onchange: (event) => onchange(event.target.value) }, items);
}

/** As `fill`, but what looks the same is left alone, and so keeps the keyboard's focus and a click that has begun. */
export function renew(element, ...children) {
  const fresh = h("", children);
  if (fresh.innerHTML !== element.innerHTML) element.replaceChildren(...fresh.childNodes);
}

/** A section that folds away, for controls that are seldom needed. */
export const folded = (title, open, ...children) => h("details", { open }, h("summary", title), h(".stack", children));

export const key = (colour, text, round) =>
  h("span.key", h(round ? "i.round" : "i", { style: `background: ${colour}` }), text);

export const notice = (text, bad) => text && h(bad ? "p.notice.bad" : "p.notice", { role: "status" }, text);

/** A button that is busy while its work runs, and shows beside itself what went wrong. */
export function action(description, label, work) {
  const trouble = h("span.error", { role: "alert" });
  const button = h(description, { type: "button" }, label);
  button.onclick = async () => {
    if (button.ariaBusy === "true") return;
    [button.ariaBusy, trouble.textContent] = ["true", ""];
    try {
      await work(button);
    } catch (error) {
      trouble.textContent = error.message;
      button.parentNode?.append(trouble);
    }
    button.ariaBusy = "false";
  };
  return button;
}

/** Each problem goes under the control whose data-field best matches its field, or else into `elsewhere`. */
export function showProblems(root, problems, elsewhere) {
  for (const old of root.querySelectorAll(".problem")) old.remove();
  for (const control of root.querySelectorAll("[aria-invalid]")) control.removeAttribute("aria-invalid");
  const homes = [...root.querySelectorAll("[data-field]")].sort(
    (a, b) => b.dataset.field.length - a.dataset.field.length,
  );
  for (const { field: name, cause } of problems) {
    const home = homes.find((each) => `${name}.`.replaceAll("[", ".").startsWith(`${each.dataset.field}.`));
    const text = home || !name ? cause[0].toUpperCase() + cause.slice(1) : `${name}: ${cause}`;
    (home ?? elsewhere).append(h("p.error.problem", { role: "alert" }, text));
    for (const control of home?.querySelectorAll("input, select") ?? []) control.ariaInvalid = "true";
  }
}

export function save(blob, name) {
  const href = URL.createObjectURL(blob);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

export const number = (value, digits = 5) => (value == null ? "–" : `${Number(value.toPrecision(digits))}`);

export const percent = (share, digits = 3) => (share == null ? "–" : `${number(100 * share, digits)} %`);

export const count = (value, noun) => `${value.toLocaleString("en")} ${noun}${value === 1 ? "" : "s"}`;

/** What was typed, as a number if it is one. Other text is sent as it is, for the service to say what is wrong. */
export const typed = (text) => (text.trim() === "" ? undefined : Number.isFinite(+text) ? +text : text);

export function duration(seconds) {
  const [unit, size] = [
    ["day", 86400],
    ["hour", 3600],
    ["minute", 60],
  ].find(([, s]) => seconds >= 2 * s) ?? ["second", 1];
  return count(Math.max(1, Math.round(seconds / size)), unit);
}

export const pause = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

export function debounced(work, milliseconds = 250) {
  let timer;
  return (...given) => {
    clearTimeout(timer);
    timer = setTimeout(work, milliseconds, ...given);
  };
}
