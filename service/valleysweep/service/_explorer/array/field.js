// An array's field, under its interface, sources, ports, gates and defects.

import { h, key } from "../dom.js";
import { length, origin, plus } from "../geometry.js";
import { partOf, plotField } from "../plots.js";
import { lengthSymbol } from "../units.js";

const [INTERFACE, SOURCE, GATE, DEFECT] = ["#e8a33d", "#e5402f", "#2fbf8f", "#c77dff"];

const trace = (name, points, more) => ({
  name,
  x: points.map((point) => point?.[0] ?? null),
  y: points.map((point) => point?.[1] ?? null),
  hoverinfo: "skip",
  ...more,
});
const lines = (name, paths, line) =>
  trace(
    name,
    paths.flatMap((path) => [...path, null]),
    { mode: "lines", line },
  );
const dots = (name, points, marker) => trace(name, points, { mode: "markers", marker });

function overlays(spec, { cell }, found, waves) {
  const place = ({ cell: [i, j], inclusion }) =>
    plus(origin(cell.lattice, i, j), cell.positions[inclusion - 1] ?? cell.middle);
  const points = waves.flatMap(({ line }) => (line ? [line.at] : []));
  return [
    { ...lines("Interface", found.interface, { color: INTERFACE, width: 1.2 }), opacity: 0.8 },
    lines("Gate", spec.gates ?? [], { color: GATE, width: 1.5 }),
    dots("Probe", spec.probes ?? [], { color: GATE, symbol: "cross", size: 7 }),
    dots("Defect", (spec.layouts[found.layout].defects ?? []).map(place), {
      color: DEFECT,
      symbol: "circle-open",
      size: 13,
    }),
    dots("Source", points, { color: SOURCE, size: 10, line: { color: "white", width: 1.5 } }),
  ].filter(({ x }) => x.length);
}

/** An arrow from the picture's edge, in the direction in which a plane wave travels. */
function arrow({ from_degrees: degrees }) {
  const from = [Math.cos((degrees * Math.PI) / 180), Math.sin((degrees * Math.PI) / 180)];
  const [x, y] = plus([0.5, 0.5], from, 0.39 / Math.max(...from.map(Math.abs)));
  const style = { text: "", arrowcolor: SOURCE, arrowwidth: 2.5, arrowhead: 2 };
  return { xref: "x domain", yref: "y domain", x, y, ax: 32 * from[0], ay: -32 * from[1], ...style };
}

/** Its label stands inside the array and beside the guide, where it hides neither the wave nor the source. */
function portLabel([x, y], port) {
  const [outX, outY] = [x, y].map((part) => part / (length([x, y]) || 1));
  const box = { bgcolor: "white", bordercolor: "#596471", borderpad: 2, font: { size: 11 } };
  const offset = { ax: -20 * outX - 36 * outY, ay: 20 * outY - 36 * outX };
  return { x, y, text: `Port ${port}`, ...offset, arrowcolor: "#8d97a3", arrowwidth: 1, arrowhead: 0, ...box };
}

/** Draws the field, and returns the legend of what is drawn over it. */
export async function drawField(area, spec, design, found, part) {
  const [signed, source, symbol] = [part === "real", spec.sources[found.source], lengthSymbol(spec)];
  const waves = source.together ?? [source];
  const picture = {
    x: found.x,
    y: found.y,
    z: partOf(found.field, part),
    signed,
    top: found.colour_limit,
    label: signed ? "Re φ" : "|φ|",
  };
  const [over, planes] = [overlays(spec, design, found, waves), waves.flatMap((wave) => wave.plane_wave ?? [])];
  const layout = {
    plot_bgcolor: signed ? "#ece5e0" : "black",
    annotations: [...planes.map(arrow), ...(found.ports ?? []).map(portLabel).filter(({ x }) => x !== null)],
    xaxis: symbol ? { title: { text: `x (${symbol})`, standoff: 4 } } : {},
  };
  await plotField(area, picture, layout, over);
  return h(
    ".row",
    over.map(({ name, line, marker }) => key((line ?? marker).color, name, Boolean(marker))),
    planes.length > 0 && key(SOURCE, "Plane wave"),
  );
}
