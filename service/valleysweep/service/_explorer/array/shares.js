// The card of an array's transmittance: where the power that is sent in at one port goes, against frequency.

import { downloads, get } from "../api.js";
import { fill, h, notice, select } from "../dom.js";
import { length, plus } from "../geometry.js";
import { axis, GREY, plot, plotArea, SERIES } from "../plots.js";
import { unitOf } from "../units.js";
import { spacingOf } from "./painting.js";
import { frequencyAxis } from "./power.js";

// Arms are made this much longer than the estimate of the length that they need.
const SPARE = 1.1;

const ERROR = "This error comes from the finite length of the arms. The solver adds an error of a few times its tolerance.";
const WAITING = "No frequency is solved yet. The transmittance will appear here.";

const percent = (share) => (share == null ? "–" : `${(100 * share).toFixed(1)} %`);

/** The port that was chosen, or else the one nearest to the source. */
function portIn(params, { sources }, found) {
  if ((+params.port) in found.ports) return +params.port;
  const at = sources?.[found.source].line?.at;
  const distances = found.ports.map((port) => (port[0] === null ? Infinity : at ? length(plus(port, at, -1)) : 0));
  return Math.max(0, distances.indexOf(Math.min(...distances)));
}

/** Each frequency's `shares` by port, and why they are missing or rough, in rising order. */
function rowsIn(reply, ports, hasRealisations) {
  const own = (name) => (hasRealisations ? reply[name][0][0] : reply[name][0]);
  const rows = reply.omega.map((omega, k) => ({
    k,
    omega,
    shares: ports.map((_, port) => own("transmittance")[k][port][0]),
    error: own("transmittance_error")[k],
    reason: own("transmittance_diagnostics")[k],
    needed: own("needed_length")[k],
  }));
  return rows.filter(({ omega }) => omega != null).sort((a, b) => a.omega - b.omega);
}

/** One notice for each kind of warning. Where arms are too short, it has a button that lengthens them. */
function cautions(spec, design, rows, enlargement) {
  const unit = unitOf(spec, design);
  const sortOf = ({ reason, needed, error }) => (needed ? `short ${error == null}` : reason.message);
  return [
    ...Map.groupBy(
      rows.filter(({ reason }) => reason),
      sortOf,
    ).values(),
  ].map((alike) => {
    const worst = alike.reduce((most, row) => (row.needed > most.needed ? row : most));
    const where =
      alike.length > 3
        ? `${alike.length} of ${rows.length} frequencies`
        : alike.map(({ omega }) => unit.write(omega)).join(", ");
    const outcome = worst.error == null ? "there is no transmittance" : "the transmittance may be wrong by more than 1 %";
    const { cause } = worst.reason.values;
    // Results of earlier releases have only a message, with no cause or values.
    if (!cause) return notice(`At ${where}: ${worst.reason.message}.`);
    const more = Math.ceil((SPARE * worst.needed - cause.values.length) / spacingOf(design.cell));
    const enlarge = more > 0 && enlargement?.(2 * more);
    return h(
      ".notice.stack",
      { role: "status" },
      h("p", `At ${where}, ${outcome}: ${cause.message}.`),
      enlarge && h("", enlarge),
    );
  });
}

/** `choose(changes)` shows another frequency or port. Returns the card, and how to draw it. */
export function sharesCard(page, job, design, choose) {
  const [route, unit] = [`/jobs/${job.id}/transmittance`, unitOf(job.spec, design)];
  const [area, picker, table, notes] = [plotArea("Transmittance"), h(".row"), h(".scroll.shares"), h(".stack")];
  const body = h(".columns", area, h(".stack", table, h("p.hint", ERROR)));
  let asked = {};
  const card = h(
    "section.card",
    h(".row.ends", h("h2", "Transmittance"), picker),
    body,
    notes,
    downloads(route, () => asked),
  );

  /** Returns a sentence on the frequency of `found`, a reply of `/field`. */
  async function draw(found, enlargement, isCurrent) {
    if (!found.finished.includes(true)) {
      body.hidden = true;
      return void fill(notes, h("p.empty", WAITING));
    }
    const [{ ports, layout, realisation }, from] = [found, portIn(page.params, job.spec, found)];
    const query = { design: design.design, layout, realisation, from_port: from };
    const reply = await get(route, query);
    if (!isCurrent()) return;
    asked = query;
    const rows = rowsIn(reply, ports, realisation != null);
    const nameOf = (port) => (port === from ? "Reflected" : `To port ${port}`);
    const order = [...ports.keys()].sort((a, b) => (a === from) - (b === from));
    const inlets = select(
      ports.map((_, port) => [port, `Port ${port}`]),
      from,
      (port) => choose({ port }),
    );
    if (!picker.contains(document.activeElement))
      fill(picker, ports.length > 0 && h("label.check.hint", "Sent in at", inlets));
    fill(notes, cautions(job.spec, design, rows, enlargement));
    body.hidden = !ports.length;
    const line = ({ k, omega, shares, error, reason }) =>
      h(
        "tr",
        { "aria-current": k === found.frequency && "true" },
        h(
          "td",
          h(
            "button.small",
            { type: "button", "data-k": k, onclick: () => choose({ frequency: k }) },
            unit.write(omega),
          ),
        ),
        order.map((port) => h("td", percent(shares[port]))),
        h(
          reason ? "td.error" : "td",
          error != null ? `± ${percent(Math.max(error, 0.001))}` : reason ? "no result" : "not solved yet",
        ),
      );
    const heads = ["Show the field at", ...order.map(nameOf), "Error"].map((text) => h("th", { scope: "col" }, text));
    const focused = table.contains(document.activeElement) && document.activeElement.dataset.k;
    fill(
      table,
      h("table", { "aria-label": "Shares of power" }, h("thead", h("tr", heads)), h("tbody", rows.map(line))),
    );
    if (focused) table.querySelector(`[data-k="${focused}"]`).focus();
    if (!ports.length) return;

    const traces = ports.map((_, port) => ({
      x: rows.map(({ omega }) => unit.place(omega)),
      y: rows.map(({ shares }) => shares[port]),
      text: rows.map(({ omega }) => unit.write(omega)),
      name: nameOf(port),
      mode: "lines+markers",
      line:
        port === from
          ? { color: GREY, dash: "dot", width: 1.5 }
          : { color: SERIES[order.indexOf(port) % SERIES.length] },
      marker: { size: rows.length > 30 ? 4 : 8, symbol: rows.map(({ reason }) => (reason ? "circle-open" : "circle")) },
      hovertemplate: "%{text}: %{y:.1%}",
    }));
    const x = unit.place(found.omega);
    const shapes = x
      ? [
          {
            type: "line",
            x0: x,
            x1: x,
            yref: "paper",
            y0: 0,
            y1: 1,
            layer: "below",
            line: { color: "#cfe0f1", width: 6 },
          },
        ]
      : [];
    const yaxis = axis("Fraction of the power", { range: [-0.03, 1.05], tickformat: ".0%" });
    const layoutOfPlot = {
      showlegend: true,
      height: 320,
      xaxis: frequencyAxis(
        unit,
        rows.map(({ omega }) => omega),
      ),
      yaxis,
      shapes,
    };
    await plot(area, traces, layoutOfPlot, ({ pointIndex }) => choose({ frequency: rows[pointIndex].k }));
    const { shares, error, reason } = rows.find(({ k }) => k === found.frequency) ?? {};
    if (error == null) return;
    const parts = order.map(
      (port) => `${percent(shares[port])} ${port === from ? "is reflected" : `passes to port ${port}`}`,
    );
    return `Of the power sent in at port ${from}, ${new Intl.ListFormat("en").format(parts)}${reason ? `, with an error of ± ${percent(error)}` : ""}.`;
  }
  return { card, draw };
}
