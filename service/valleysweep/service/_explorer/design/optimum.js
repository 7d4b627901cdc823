// An optimum: its values, what limits it, its sensitivity to errors, and the optimisation runs that led to it.

import { downloads, get, queryOf } from "../api.js";
import { cellFigure, letterKeys } from "../cells.js";
import { fill, h, number, percent } from "../dom.js";
import { axis, BLUE, GREY, plot, plotArea } from "../plots.js";
import { centreHertz, lengthSymbol, unitOf } from "../units.js";

const OBJECTIVES = { relative: "Relative width of the gap", width: "Width of the gap", guided: "Guided range" };
const LIMITS = {
  min_clearance: "the least clearance",
  min_radius: "the least radius",
  min_valley_chern: "the least valley Chern number",
};
// If fewer starts than this reach the optimum, a better local optimum may well have been missed.
const FEW_STARTS = 3;

function valuesTable({ free, parameters, errors, objective }, headings) {
  const line = (name) => {
    const { step, cost, shift } = errors[name];
    const costs =
      step > 0 && objective > 0
        ? [`± ${number(step, 2)}`, percent(cost / objective, 2), percent(shift, 2)]
        : ["–", "–", "–"];
    return h(
      "tr",
      h("th.text", headings[name] ?? name),
      h("td", h("strong", number(parameters[name], 5))),
      costs.map((text) => h("td", text)),
    );
  };
  const head = h(
    "tr",
    h("th.text", "Free value"),
    ["Optimum", "An error of", "narrows it by", "moves it by"].map((title) => h("th", title)),
  );
  return h(".scroll", h("table.free-values", h("thead", head), h("tbody", free.map(line))));
}

const inWords = (limit) => LIMITS[limit] ?? limit;

function findings(found, unit) {
  const { objective, maximise, reached, starts, limited_by: limits } = found;
  if (!objective)
    return h(
      "p",
      `No start found a ${maximise === "guided" ? "guided range" : "gap"}. Widen the bounds, or try another mask or family.`,
    );
  const [lower, upper] = maximise === "guided" ? [found.guided_lower, found.guided_upper] : [found.lower, found.upper];
  const few = reached < FEW_STARTS ? " That is few, so try more starts." : "";
  return [
    h(
      "p",
      h("strong", `${OBJECTIVES[maximise]}: ${unit.write(lower, upper)}`),
      maximise === "width" ? "." : `, ${percent(objective)} wide.`,
    ),
    h(
      "p",
      limits.length ? `It is limited by ${limits.map(inWords).join(", and ")}.` : "It lies at no bound or limit.",
    ),
    h(
      "p.hint",
      `${reached} of ${starts} starts reached it.${few} It is the best that they found; a better design may still lie within the bounds.`,
    ),
  ];
}

/** A width is shown as a difference of frequencies, which a wavelength cannot give. */
function plotRuns(area, { start_history: histories, objective, maximise }, linear) {
  const scaled = (value) => (maximise === "width" ? linear.place(value) : 100 * value);
  const traces = histories.map((history, start) => {
    const y = history.filter((value) => value != null).map(scaled);
    const marker = { size: y.map((_, step) => (step === y.length - 1 ? 6 : 0)), opacity: 1, line: { width: 0 } };
    return {
      y,
      mode: "lines+markers",
      line: { color: BLUE, width: 1 },
      marker,
      opacity: 0.65,
      hovertemplate: `start ${start}: %{y:.4g}<extra></extra>`,
    };
  });
  const level = {
    type: "line",
    xref: "paper",
    x0: 0,
    x1: 1,
    y0: scaled(objective),
    y1: scaled(objective),
    line: { color: GREY, width: 1, dash: "dot" },
  };
  const title = `${OBJECTIVES[maximise]} (${maximise === "width" ? linear.symbol || linear.title : "%"})`;
  return plot(area, traces, {
    height: 300,
    xaxis: axis("step", { dtick: Math.ceil(Math.max(2, ...traces.map(({ y }) => y.length)) / 8) }),
    yaxis: axis(title, { rangemode: "tozero" }),
    shapes: objective > 0 ? [level] : [],
  });
}

export function view(page, job, subject, content) {
  const [{ design, cell, mask, headings }, route] = [subject, `/jobs/${job.id}/optimum`];
  const unit = unitOf(job.spec, subject);
  const [result, area] = [h("section.card"), plotArea("Optimisation runs")];
  const about =
    "Each line is one optimisation run, computed at low accuracy. It may fall while the gap moves to the target frequency. The dotted line is the optimum, solved again at full accuracy.";
  const runs = h(
    "section.card",
    h("h2", "Optimisation runs"),
    area,
    h("p.hint", about),
    downloads(route, () => ({ design }), ["csv", "png", "svg"]),
  );
  fill(content, h(".columns", result, runs));
  return async () => {
    const found = await get(route, { design });
    const ended = found.start_history.filter((history) => history.some((value) => value != null)).length;
    const waiting =
      found.status === "pending"
        ? `${ended} of ${found.starts} optimisation runs have finished so far.`
        : "There is no optimum to show.";
    const sweep =
      found.spec &&
      h(
        "a",
        {
          href: `#/${queryOf({ spec: JSON.stringify({ kind: "gaps", ...found.spec, bands: found.gap + 1, guiding: "partner" in found.spec }), target: centreHertz(job.spec) })}`,
        },
        "Start a new job from this design",
      );
    fill(
      result,
      h("h2", "The optimum"),
      found.status !== "done"
        ? h("p.empty", waiting)
        : [
            h(
              ".optimum",
              h(
                ".stack",
                cellFigure(cell, mask, lengthSymbol(job.spec)),
                h(".row", letterKeys(mask, job.spec.wave, subject.crystal.materials)),
              ),
              h(".stack", findings(found, unit)),
            ),
            valuesTable(found, headings),
            h("p.hint", "Next, see its Interface or paint a guide in its Array, above. ", sweep, "."),
          ],
    );
    await plotRuns(area, found, unit.name === "wavelength" ? unitOf(job.spec, subject, "hz") : unit);
  };
}
