// A design's modes at one wavevector.

import { downloads, get } from "../api.js";
import { field, fill, h, number, select } from "../dom.js";
import { guarded } from "../failure.js";
import { fold, outline, plus, range } from "../geometry.js";
import { closed, greek, GREY, inclusionShapes, partOf, PARTS, plotArea, plotField, quantile } from "../plots.js";
import { unitOf } from "../units.js";

export function view(page, job, subject, content) {
  const [{ design, cell, mask }, unit] = [subject, unitOf(job.spec, subject)];
  const route = `/jobs/${job.id}/field`;
  const names = job.spec.wavevectors.map((point, k) => [
    k,
    Array.isArray(point) ? `(${point.map((part) => number(part, 4)).join(", ")})` : greek(point),
  ]);
  const chosen = () => ({ design, kappa: page.params.kappa ?? names.length - 1, part: page.params.part ?? "real" });
  const bands = range(1, Math.min(job.spec.bands, 12));
  const panels = bands.map((band) => ({
    band,
    title: h("h2"),
    area: plotArea(`Mode of band ${band}`),
    notes: h("p.hint"),
  }));
  const centres = cell.positions.map((position) =>
    plus(fold(cell.lattice, plus(position, cell.middle, -1)), cell.middle),
  );
  const edge = closed(
    outline(cell.lattice).map((corner) => plus(corner, cell.middle)),
    { line: { color: GREY, width: 2 } },
  );

  async function draw({ band, title, area, notes }, isCurrent) {
    const { x, y, field: values, omega, velocity, symmetry } = await get(route, { ...chosen(), band });
    if (!isCurrent()) return;
    title.textContent = `Band ${band}${omega == null ? " is not solved yet" : `, ${unit.write(omega)}`}`;
    area.hidden = notes.hidden = omega == null;
    if (omega == null) return;
    const parities = symmetry
      .replace(/(mirror\S*)=\+1/g, "$1: even")
      .replace(/(mirror\S*)=-1/g, "$1: odd")
      .replace(/ (?=\w+\()/g, "; ");
    notes.textContent = `Group velocity (${velocity.map((part) => number(+part.toFixed(4), 3)).join(", ")}) of the wave speed. ${parities.replaceAll("=", ": ")}`;
    const [signed, top] = [chosen().part === "real", quantile(partOf(values, "abs"), 1)];
    const picture = {
      x,
      y,
      z: partOf(values, chosen().part),
      signed,
      top,
      pad: 2 * (x[1] - x[0]),
      label: signed ? "Re φ" : "|φ|",
    };
    await plotField(
      area,
      picture,
      { xaxis: { visible: false }, yaxis: { visible: false }, shapes: inclusionShapes(centres, cell, mask) },
      [edge],
    );
  }
  const [failure, gallery] = [h(".stack"), h(".gallery")];
  const redraw = guarded(
    failure,
    () => [gallery],
    (isCurrent) => Promise.all(panels.map((each) => draw(each, isCurrent))),
  );
  const choose = (name) => (value) => (page.remember({ [name]: value }), redraw());
  const controls = h(
    ".row.fields.compact",
    field("Wavevector", select(names, chosen().kappa, choose("kappa"))),
    field("Show", select(PARTS, chosen().part, choose("part"))),
  );
  const panel = ({ band, title, area, notes }) =>
    h(
      ".stack",
      title,
      area,
      downloads(route, () => ({ ...chosen(), band })),
      notes,
    );
  fill(content, h("section.card", controls, failure, fill(gallery, panels.map(panel))));
  return redraw;
}
