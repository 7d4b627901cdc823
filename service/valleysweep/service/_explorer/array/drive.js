// The inputs for an array's frequencies (in the user's unit), its source and its tolerance.

import { field, folded, h, number } from "../dom.js";
import { lengthSymbol, unitOf } from "../units.js";

const MOST_FREQUENCIES = 2000;

function finite(text) {
  if (text.trim() && Number.isFinite(+text)) return +text;
  throw new Error(`must be a number${text.includes(",") ? ", with a decimal point" : ""}`);
}

function positive(value) {
  if (value > 0) return value;
  throw new Error("must be a number above 0");
}

function wholeCount(text) {
  if (Number.isInteger(+text) && +text >= 1 && +text <= MOST_FREQUENCIES) return +text;
  throw new Error(`must be a whole number from 1 to ${MOST_FREQUENCIES}`);
}

/** The value of an input. If `read` throws, it is undefined, and the input keeps the cause as its validity. */
export function valueOf(input, read) {
  try {
    input.setCustomValidity("");
    return read(input.value);
  } catch (error) {
    input.setCustomValidity(error.message);
  }
}

/** Returns the elements, and how to show the draft in them. */
export function driveInputs(spec, design, draft, given) {
  const [unit, symbol] = [unitOf(spec, design), lengthSymbol(spec)];
  const input = (oninput, more) => h("input", { inputmode: "decimal", oninput, ...more });
  const [from, to, count] = [input(onsweep), input(onsweep), input(onsweep, { inputmode: "numeric" })];
  const placeholder = !given ? "none" : given.together ? "several" : "plane wave";
  const [x, y] = [input(onsource, { placeholder }), input(onsource, { placeholder })];
  const tolerance = input(() =>
    set(
      "tolerance",
      valueOf(tolerance, (text) => positive(finite(text))),
      tolerance,
    ),
  );
  const shares = h("input", { type: "checkbox", onchange: () => set("shares", shares.checked) });
  // A longer wavelength is a lower frequency, and a range is still written rising.
  const ends = unit.name === "wavelength" ? [to, from] : [from, to];
  const shown = {};

  function set(name, value, gesture) {
    const isValid = ![value].flat().includes(undefined);
    if (isValid) shown[name] = JSON.stringify(value);
    draft.change(isValid ? { [name]: value } : {}, gesture);
  }

  function onsweep({ target }) {
    const many = valueOf(count, wholeCount);
    to.disabled = many === 1;
    // An end that was not retyped keeps the digits that it does not show.
    const read = (k) => (text) =>
      text === unit.show(draft.now.omega[k]) ? draft.now.omega[k] : positive(unit.read(text));
    const [first, last] = ends.map((end, k) => valueOf(end, read(k)));
    const only = ends[0] === from ? first : last;
    if (many === 1) to.setCustomValidity("");
    else if (first && first === last) to.setCustomValidity("must differ from the first, for more than one frequency");
    set("omega", many === 1 ? [only, only, 1] : [first, last === first ? undefined : last, many], target);
  }

  function onsource({ target }) {
    const isBlank = !x.value.trim() && !y.value.trim();
    const point = [x, y].map((each) => valueOf(each, isBlank ? () => null : finite));
    set("at", isBlank ? null : point, target);
  }

  const WRITERS = {
    omega: ([first, last, many]) => [
      [ends[0], unit.show(first)],
      [ends[1], unit.show(last)],
      [count, many],
    ],
    at: (at) => [x, y].map((each, k) => [each, at ? number(at[k], 6) : ""]),
    tolerance: (value) => [[tolerance, value]],
  };

  /** What the user has typed stays as it was typed, unless the draft has since become something else. */
  function show(afresh) {
    for (const [name, write] of Object.entries(WRITERS)) {
      if (!afresh && shown[name] === JSON.stringify(draft.now[name])) continue;
      shown[name] = JSON.stringify(draft.now[name]);
      for (const [each, text] of write(draft.now[name])) [each.value] = [text, each.setCustomValidity("")];
      if (name === "omega") to.disabled = draft.now.omega[2] === 1;
    }
    shares.checked = draft.now.shares;
  }

  const inUnit = (name) => (symbol ? `${name} (${symbol})` : name);
  const sweep = h(
    "fieldset",
    { "data-field": design.per_omega.hz ? "frequencies_hz" : "frequencies" },
    h("legend", unit.title),
    h(".row.fields.narrow", field("From", from), field("To", to), field("How many", count)),
  );
  const source = h(
    "",
    { "data-field": "sources" },
    h(".row.fields.narrow", field(inUnit("Source x"), x), field(inUnit("Source y"), y)),
  );
  const further = folded(
    "Source and accuracy",
    false,
    source,
    h(".row.fields.narrow", field("Tolerance", tolerance, "tolerance")),
    h("label.check", shares, "Find the transmittance"),
  );
  return { elements: [sweep, further], show };
}
