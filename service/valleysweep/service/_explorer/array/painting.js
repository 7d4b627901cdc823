// A painting: a Map from "i,j" to A, for a cell of the mask, or B, for one of the partner. A missing cell has no entry.

import { dot, fold, length, origin, plus, range, reduced, steps } from "../geometry.js";

export const stepsOf = (place) => place.split(",").map(Number);

/** The length that sizes are counted in: the lattice constant, where the lattice has one. */
export const spacingOf = ({ lattice }) => Math.sqrt(length(reduced(lattice)[0]) * length(reduced(lattice)[1]));

export const centreOf = (cell, place) => plus(cell.middle, origin(cell.lattice, ...stepsOf(place)));

/** The place whose tile holds a point. */
export function placeAt({ lattice, middle }, point) {
  const from = plus(point, middle, -1);
  return `${steps(lattice, plus(from, fold(lattice, from), -1)).map(Math.round)}`;
}

/** The rows of a spec's picture. They extend equally far on each side, since a picture is centred on (0, 0). */
function rowsOf(cells) {
  const places = [...cells.keys()].map(stepsOf);
  const [wide, tall] = [0, 1].map((axis) => Math.max(0, ...places.map((place) => Math.abs(place[axis]))));
  const row = (j) => range(-wide, wide).map((i) => cells.get(`${i},${-j}`) ?? ".");
  return range(-tall, tall).map((j) => row(j).join(""));
}

function cellsOf(rows) {
  const [left, top] = [Math.floor(rows[0].length / 2), rows.length - 1 - Math.floor(rows.length / 2)];
  const all = rows.flatMap((row, j) => [...row].map((letter, i) => [`${i - left},${top - j}`, letter]));
  return new Map(all.filter(([, letter]) => letter !== "."));
}

/** A painting as one text, for an address; and the painting of such a text. */
export const paintOf = (cells) => rowsOf(cells).join("-");
export const cellsIn = (paint) => cellsOf(paint.split("-"));

export const hasInterface = (cells) => new Set(cells.values()).size > 1;

/** The steps of the cells whose origin is within a distance of (0, 0). */
function stepsWithin(lattice, distance) {
  const [alongX, alongY] = [steps(lattice, [distance, 0]), steps(lattice, [0, distance])];
  const [wide, tall] = [0, 1].map((axis) => Math.ceil(Math.hypot(alongX[axis], alongY[axis])));
  const all = range(-wide, wide).flatMap((i) => range(-tall, tall).map((j) => [i, j]));
  return all.filter(([i, j]) => length(origin(lattice, i, j)) <= distance * 1.0001);
}

/** The places of a round array that is so many cells across. */
export const disc = (cell, across) => stepsWithin(cell.lattice, ((across - 1) / 2) * spacingOf(cell)).map(String);

/** The diameter, in cells, of the smallest round array that contains all these cells. */
export function acrossOf(cell, cells) {
  const reach = Math.max(0, ...[...cells.keys()].map((place) => length(origin(cell.lattice, ...stepsOf(place)))));
  return 1 + Math.ceil((2 * reach) / spacingOf(cell) - 1e-3);
}

/** A place, and those that share an edge of their tiles with it. */
export function around({ lattice }, place) {
  const [first, second] = reduced(lattice);
  const diagonals = [plus(first, second), plus(first, second, -1)].sort((a, b) => length(a) - length(b));
  const third = length(diagonals[0]) < 0.999 * length(diagonals[1]) ? [diagonals[0]] : [];
  const ways = [first, second, ...third].map((way) => steps(lattice, way).map(Math.round));
  return [place, ...ways.flatMap((way) => [1, -1].map((sign) => `${plus(stepsOf(place), way, sign)}`))];
}

/** The row of cells from a place that leads most nearly to a point, as far as that point. */
export function lineOf(cell, start, point) {
  const towards = plus(point, centreOf(cell, start), -1);
  const ways = around(cell, "0,0").slice(1).map(stepsOf);
  const size = (way) => length(origin(cell.lattice, ...way));
  const reach = (way) => dot(towards, origin(cell.lattice, ...way)) / size(way);
  const way = ways.reduce((best, each) => (reach(each) > reach(best) ? each : best));
  return range(0, Math.round(reach(way) / size(way))).map((times) => `${plus(stepsOf(start), way, times)}`);
}

/** The places, among a Set of them, that are joined to one by cells of its own letter. */
export function regionOf(cell, cells, places, start) {
  const region = new Set([start]);
  for (const place of region)
    for (const next of around(cell, place))
      if (places.has(next) && cells.get(next) === cells.get(start)) region.add(next);
  return [...region];
}
