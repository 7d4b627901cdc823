// The table of the best designs, and what limits the best of them.

import { get, queryOf } from "../api.js";
import { count, h, number, percent } from "../dom.js";
import { hertz, sized } from "../units.js";
import { headingOf } from "./choices.js";
import { enlargement, iconOf } from "./icons.js";
import { provedText } from "./readout.js";
import { centreOf, standingOf } from "./target.js";

const [MOST_CLASSES, MOST_DESIGNS] = [30, 8];
const LIMITS = {
  overlap: "inclusions overlap",
  min_clearance: "the clearance is too small",
  min_radius: "an inclusion is too small",
  too_crowded: "shapes stand too close for the method",
  invalid: "the cell is invalid",
};

/** The best of each class; or, if there is only one class, its best few designs. */
export function fetchBest(route, { filter, rank }, sweep) {
  const rows = sweep.classes > 1 ? { classes: true, limit: MOST_CLASSES } : { on_edge: true, limit: MOST_DESIGNS };
  return get(`${route}/gap-map`, { ...filter, sort: rank.name, only_open: true, sketches: true, ...rows });
}

const edgeText = ({ name, end, cause, sampled }) =>
  LIMITS[cause]
    ? `a step ${end === "max" ? "up" : "down"} in ${name}, and ${LIMITS[cause]}`
    : `${name} is ${sampled ? "near" : "at"} its ${end === "max" ? "greatest" : "least"}`;

const shortEdge = ({ name, end, cause, sampled }) =>
  `${name} ${sampled ? "near " : ""}${end}${LIMITS[cause] ? ` (${cause.replace("min_", "least ")})` : ""}`;

/** What the best design's edges mean for the sweep. */
export function edgeNotice({ edges, optimise }, choices) {
  if (!edges[0]?.length) return null;
  const canWiden = edges[0].some(({ cause }) => cause === "range");
  const centre = optimise && centreOf(choices);
  const followUp = JSON.stringify({ ...optimise, ...centre?.keys }, null, 1);
  return h(
    "p.notice",
    `The best design lies on the edge of the sweep: ${edges[0].map(edgeText).join("; ")}. `,
    canWiden ? "A better one may lie beyond. " : "A wider range will not help, but finer steps may. ",
    optimise && h("a", { href: `#/${queryOf({ spec: followUp })}` }, "Optimise from here"),
    centre && `, centred on ${centre.text}.`,
  );
}

/** Each column's title, and the text of a row in it. */
function columnsOf(spec, sweep, { measure, rank, target }) {
  const { suffix, name } = measure;
  const write = (value) =>
    name === "hz" ? hertz(value, 5) : name === "wavelength" ? sized(spec, value, 5) : number(value, 6);
  const ends = (row) => [row[`lower${suffix}`], row[`upper${suffix}`]].sort((a, b) => a - b);
  const bare = measure.unitNear(1).symbol ? "" : ` ${measure.title}`;
  const guided = (row) =>
    row.guided_relative
      ? `${measure.write(row[`guided_lower${suffix}`], row[`guided_upper${suffix}`])} (${percent(row.guided_relative)})`
      : h("span", { title: row.guided_reason }, row.guided_relative === 0 ? "none" : "not known");
  return [
    ...sweep.values.filter(({ swept }) => swept).map((value) => [headingOf(value), (row) => number(row[value.name])]),
    target && [`At ${target.text}`, (row) => standingOf(spec, row, target.hertz, "_hz") ?? "outside"],
    spec.bands > 2 && ["Gap", (row) => row.gap],
    [`From${bare}`, (row) => write(ends(row)[0])],
    [`To${bare}`, (row) => write(ends(row)[1])],
    rank.name === "width" && [`Width${bare}`, (row) => rank.write(ends(row)[1] - ends(row)[0], 4)],
    ["Relative", (row) => percent(row.relative)],
    ["Proved", (row) => provedText(row.proved)],
    spec.guiding && ["Guided range", guided],
    spec.valley && ["Valley Chern", (row) => number(row.valley_chern, 3)],
    ["Cell's clearance", (row) => (row.clearance == null ? "–" : sized(spec, row.clearance, 3))],
  ].filter(Boolean);
}

/** `on` has `open(row)` and `compare(row)`. */
export function bestTable({ rows, total, edges, sketches, partial }, spec, sweep, choices, on) {
  const title = h(
    "h2",
    `${sweep.classes > 1 ? "The best design of each class" : "The best designs"}, by ${choices.rank.words}`,
  );
  if (!rows.length && partial) return [title, h("p.empty", "No open gap matches, among the designs solved so far.")];
  if (!rows.length)
    return [title, h("p.empty", "No open gap matches. Clear the filter, or try larger radii or more bands.")];
  const columns = columnsOf(spec, sweep, choices);
  function line(row, k) {
    const alike = (row.members ?? "").split(" ").filter((mask) => mask && mask !== row.mask);
    const named = sweep.classes > 1 || !k ? row.mask : `${row.mask}, design ${row.design}`;
    const compare = { onclick: () => on.compare(row), "data-compare": row.design };
    return h(
      "tr",
      h(
        "td.text",
        iconOf(sketches[k], row.mask),
        h("button.small.mono", { onclick: () => on.open(row), "aria-label": `Bands of ${named}` }, row.mask),
        " ",
        h("button.small", { ...compare, "aria-label": `Compare design ${row.design}` }, "Compare"),
      ),
      columns.map(([heading, text]) => h("td", { "data-heading": heading }, text(row))),
      h(
        "td.notes",
        edges[k].length > 0 &&
          h("p", { title: edges[k].map(edgeText).join("; ") }, `On the edge: ${edges[k].map(shortEdge).join(", ")}`),
        alike.length > 0 && h("p", "Equivalent: ", h("span.mono", alike.slice(0, 5).join(" "), alike.length > 5 && " …")),
        h("p.error", row.reason),
      ),
    );
  }
  const head = h(
    "tr",
    h("th.text", "Mask"),
    columns.map(([text]) => h("th", text)),
    h("th.text", h("span.unseen", "Notes")),
  );
  const hints = [
    total > rows.length && `${count(total - rows.length, "more row")} in the CSV.`,
    sketches.some((sketch) => enlargement(sketch) > 1) && "In the icons, small inclusions are enlarged, by one factor in each cell.",
  ];
  return [
    title,
    h(".scroll", h("table.best", h("thead", head), h("tbody", rows.map(line)))),
    h("p.hint", hints.filter(Boolean).join(" ")),
  ];
}
