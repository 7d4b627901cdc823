// The controls of a map: its axes, its colour, and its filters.

import { debounced, field, fill, folded, h, number, select, showProblems } from "../dom.js";
import { range } from "../geometry.js";
import { FREQUENCY, headingOf, MASK, NO_BOX, textOf } from "./choices.js";
import { NEEDS, QUANTITIES } from "./quantities.js";

function containsField({ measure, value }, sweep, choose) {
  const { scale, symbol } = measure.unitNear(sweep.usual_hz);
  const take = () => {
    try {
      const contains = measure.read(input.value, scale);
      showProblems(home, [], home);
      choose({ contains, in: contains && measure.name });
    } catch (error) {
      showProblems(home, [{ field: "contains", cause: `${error.message}. The map has not changed` }], home);
    }
  };
  const input = h("input", { placeholder: "any", value: value && number(value / scale, 8), oninput: debounced(take) });
  const home = h(".field", field(`Gap must contain ${symbol ? `(${symbol})` : measure.title}`, input, "contains"));
  return home;
}

/** Makes the target what a gap must contain, or clears that. */
function targetButton(current, choose) {
  const isOn = () => Math.abs(current().filter.contains_hz / current().target.hertz - 1) < 1e-6;
  const onclick = () => choose(isOn() ? { contains: null, in: null } : { contains: current().target.hertz, in: "hz" });
  const element = h(
    "button.at-target",
    { type: "button", onclick },
    `Only gaps at the target, ${current().target.text}`,
  );
  return { element, update: () => (element.ariaPressed = `${isOn()}`) };
}

/** `current` gives the choices, and `choose` takes changes to the address. `update` follows a change. */
export function controlsOf(params, spec, sweep, current, choose) {
  const { values, measure, colour, gap, contained, target } = current();
  const axes = [...values.map((value) => [value.name, headingOf(value)]), [FREQUENCY, measure.title]];
  // An axis that takes the other's value hands over its own.
  const across = select(axes, "", (along) => {
    const { x, y } = current();
    choose({ along, up: along === y ? x : y, ...NO_BOX });
  });
  const down = select([...axes, [MASK, "Mask"]], "", (up) => {
    const { x, y } = current();
    const spare = y === MASK ? axes.find(([name]) => name !== up)?.[0] : y;
    choose({ along: up === x ? spare : x, up, ...NO_BOX });
  });
  const colours = Object.entries(QUANTITIES).flatMap(([name, [title]]) =>
    sweep.results.includes(name) ? [[name, title]] : name in NEEDS ? [[name, `${title} (not found yet)`]] : [],
  );
  const metric = colours.some(([name]) => name === params.metric) ? params.metric : colour.name;
  const gaps = [["", "Best of all"], ...range(1, spec.bands - 1).map((each) => [each, `Gap ${each}`])];
  const holds = h(".holds");
  let contains = containsField(contained, sweep, choose);
  const chooseTarget = (changes) => {
    choose(changes);
    contains.replaceWith((contains = containsField(current().contained, sweep, choose)));
  };
  const atTarget = target && targetButton(current, chooseTarget);
  const element = h(
    ".row.fields.compact",
    values.length > 0 && [field("Across", across), field("Up", down)],
    field(
      "Colour and rank by",
      select(colours, metric, (chosen) => choose({ metric: chosen })),
    ),
    spec.bands > 2 &&
      field(
        "Gap",
        select(gaps, gap ?? "", (chosen) => choose({ gap: chosen })),
      ),
    contains,
    atTarget?.element,
    holds,
  );

  function holdField(value) {
    const options = [["", "Best of all"], ...value.listed.map((each) => [each, number(each, 6)])];
    const hold = (chosen) => {
      const { [value.name]: _, ...rest } = current().held;
      choose({ hold: textOf(chosen ? { ...rest, [value.name]: [chosen] } : rest) });
    };
    return field(`Hold ${headingOf(value)} at`, select(options, current().held[value.name]?.[0] ?? "", hold));
  }

  let shown = null;
  function update() {
    const { x, y, others, held } = current();
    atTarget?.update();
    [across.value, down.value] = [x, y];
    const names = others.map(({ name }) => name).join();
    if (names === shown) return;
    shown = names;
    const fields = others.map(holdField);
    const isHeld = Object.keys(held).length > 0;
    fill(holds, others.length > 2 ? folded("Hold other values", isHeld, h(".row.fields.compact", fields)) : fields);
  }
  return { element, update };
}
