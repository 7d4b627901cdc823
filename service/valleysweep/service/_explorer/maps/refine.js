// Makes a finer job of a box on the map, which copies the designs that are solved already.

import { check, get, jobFor, queryOf } from "../api.js";
import { action, count, debounced, duration, field, fill, h, notice, select, showProblems } from "../dom.js";
import { headingOf, numbersByName, textOf } from "./choices.js";

const PARTS = [2, 3, 4, 8, 1];
const SAMPLES = [16, 32, 64, 128, 256, 512, 1024];
const LONGEST_NAME = 200;

/** The ranges of the box in the address, along those axes of the map that can be refined. */
export function boxOf(params, { x, y, valueOf }) {
  const axes = [x, y].map(valueOf).filter((value) => value?.refinable);
  const ranges = Object.entries(numbersByName(params.box, axes));
  return Object.fromEntries(ranges.filter(([, ends]) => ends.length === 2 && ends[0] < ends[1]));
}

/** Leads back to the coarser map, and says what was copied from it. */
export function reuseLine({ reuse, designs }, params) {
  const copied =
    reuse.designs == null
      ? "Copying the designs that it solved…"
      : reuse.designs
        ? `Reused ${reuse.designs.toLocaleString("en")} of ${count(designs, "design")}, without solving them again.`
        : reuse.note;
  const href = `#/jobs/${reuse.job}${params.coarse?.startsWith("?") ? params.coarse : ""}`;
  return h("p.reuse", h("a", { href }, "← Back to the coarser map"), " ", h("span", { title: reuse.note }, copied));
}

/** The finer spec, with how many designs it has and how many of those are solved. */
async function planOf(job, query) {
  const { spec, ...known } = await get(`/jobs/${job.id}/finer-sweep`, query);
  const name = job.name.replace(/, refined$/, "") || "Gap map";
  spec.name = `${name.slice(0, LONGEST_NAME - 9)}, refined`;
  const { errors, estimate } = await check(spec);
  if (errors.length) throw new Error(`${errors[0].field}: ${errors[0].cause}`);
  return { spec, ...known, estimate };
}

function planText({ reused, obstacle, estimate }) {
  const { designs, invalid_designs: invalid, seconds } = estimate;
  const about = estimate.invalid_is_sampled ? "about " : "";
  const fresh = Math.max(designs - invalid - reused, 0);
  const parts = [
    `${reused.toLocaleString("en")} solved in this map`,
    invalid > 0 && `${about}${invalid.toLocaleString("en")} invalid`,
    `${about}${fresh.toLocaleString("en")} new`,
  ];
  return [
    `${count(designs, "design")}: ${parts.filter(Boolean).join(", ")}.`,
    fresh > 0 && ` That takes about ${duration((seconds * fresh) / (designs - invalid))}.`,
    obstacle && ` None can be reused, since ${obstacle}.`,
  ];
}

/** `drawnOn` has the `design` and the `mask` of the class that the box was drawn on, if there are others. */
export function refineForm(page, job, choices, drawnOn, { onchange, onclose }) {
  const ranges = boxOf(page.params, choices);
  const values = Object.keys(ranges).map(choices.valueOf);
  const [told, inputs] = [h(".stack", { role: "status" }), new Map()];
  let [turn, planning] = [0, null];

  function typedRanges() {
    const [found, problems] = [{}, []];
    for (const [name, ends] of inputs) {
      found[name] = ends.map(({ value }) => (value.trim() ? +value : NaN));
      if (!found[name].every(Number.isFinite))
        problems.push({ field: name, cause: "needs two numbers, with decimal points" });
      else if (found[name][0] >= found[name][1])
        problems.push({ field: name, cause: "the first must be less than the second" });
    }
    showProblems(form, problems, told);
    return !problems.length && found;
  }

  async function plan() {
    const [mine, typed] = [++turn, typedRanges()];
    run.disabled = !typed;
    if (!typed) return void fill(told);
    page.remember({ box: textOf(typed), box_all: only.checked ? null : 1 });
    onchange();
    const sides = Object.entries(typed).map(([name, ends]) => [name, [...ends, parts.value]]);
    const held = Object.entries(choices.held).filter(([name]) => choices.valueOf(name).refinable);
    const box = textOf(Object.fromEntries([...sides, ...held.map(([name, [value]]) => [name, [value, value]])]));
    const query = {
      box,
      classes_of: drawnOn && only.checked ? drawnOn.design : null,
      samples: isSampled ? samples.value : null,
    };
    fill(told, h("p.hint", "Counting…"));
    try {
      const found = await planOf(job, query);
      const kept = held.map(([name, [value]]) => ` ${name} stays at ${value}.`);
      if (mine === turn)
        fill(
          told,
          h("p", planText(found), kept),
          found.estimate.warnings.map((each) => notice(each)),
        );
      return found;
    } catch (error) {
      if (mine === turn) [run.disabled] = [true, fill(told, h("p.error", error.message))];
    }
  }

  const replan = () => (planning = plan());
  const replanSoon = debounced(() => form.isConnected && (planning ??= plan()));
  const oninput = () => ((planning = null), (run.disabled = false), replanSoon());
  const sideOf = (value) => {
    const ends = ranges[value.name].map((end) => h("input", { value: end, inputmode: "decimal", oninput }));
    inputs.set(value.name, ends);
    const row = h(
      ".ends-of",
      field(`${headingOf(value)} from`, ends[0]),
      field(h("span", h("span.unseen", `${headingOf(value)} `), "to"), ends[1]),
    );
    return h("", { "data-field": value.name }, row);
  };
  const isSampled = values.some(({ sampled }) => sampled);
  const parts = select(
    PARTS.map((each) => [each, each > 1 ? `${each} times finer` : "Unchanged"]),
    PARTS[0],
    replan,
  );
  const samples = select(
    SAMPLES.map((each) => [each, each]),
    64,
    replan,
  );
  const only = h("input", { type: "checkbox", checked: !page.params.box_all, onchange: replan });
  const run = action("button.primary", "Refine", async () => {
    const found = await (planning ??= plan());
    if (!found) return;
    const made = await jobFor(found.spec, { reuse: job.id });
    const { metric, gap, contains, target, measure } = page.params;
    const kept = { along: choices.x, up: choices.y, metric, gap, contains, in: page.params.in, target, measure };
    if (page.open)
      location.hash = `#/jobs/${made.id}${queryOf({ ...kept, coarse: queryOf({ ...page.params, coarse: null }) })}`;
  });
  const form = h(
    ".refine.stack",
    { role: "group", "aria-label": "Refine the box", tabindex: -1 },
    h("h2", "Refine the box"),
    values.map(sideOf),
    values.some(({ sampled }) => !sampled) && field("Steps", parts),
    isSampled && field("Samples", samples),
    drawnOn && h("label.check", only, `Only ${drawnOn.mask} and its equivalent masks`),
    told,
    h(".row", run, h("button", { type: "button", onclick: onclose }, "Remove the box")),
  );
  replan();
  return form;
}
