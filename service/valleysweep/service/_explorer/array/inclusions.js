// The inclusions of a painting, with its defects, for drawing.
// A `pair` has the cell of each letter, as { A, B }, each with its `mask`, `positions` and `radii`, and any `shapes`.

import { length, origin, plus } from "../geometry.js";
import { stepsOf } from "./painting.js";

export const pairOf = (design, partner) => ({
  A: { ...design.cell, mask: design.mask, defectShapes: design.defect_shapes },
  B: partner,
});

/** An inclusion's `radius` and `shape` after a defect has replaced, scaled or turned it. */
function reshaped(own, { shape: written, radius, angle_degrees: angle }, known = []) {
  const given = written && known.find((each) => JSON.stringify(each.written) === JSON.stringify(written));
  const [shape, before] = given ? [given, Math.max(...given.outline.map(length))] : [own.shape, own.radius];
  const after = radius > 0 ? radius : before;
  if (!shape) return { radius: after };
  const turn = (((angle ?? shape.angle_degrees) - shape.angle_degrees) * Math.PI) / 180;
  const [c, s] = [Math.cos(turn), Math.sin(turn)].map((part) => (part * after) / before);
  const outline = shape.outline.map(([x, y]) => [c * x - s * y, s * x + c * y]);
  return { radius: after, shape: { outline, angle_degrees: angle ?? shape.angle_degrees } };
}

/** Each has its `place`, `number` from 1, `at`, `radius`, `letter` and any `shape`. Vacant sites are among them. */
export function inclusionsOf(pair, cells, defects = []) {
  const changes = Map.groupBy(defects, ({ cell }) => `${cell}`);
  return [...cells].flatMap(([place, painted]) => {
    const [cell, start] = [pair[painted], origin(pair.A.lattice, ...stepsOf(place))];
    return (cell?.positions ?? []).map((position, k) => {
      const own = { place, number: k + 1, at: plus(start, position), radius: cell.radii[k], letter: cell.mask[k] };
      own.shape = cell.shapes?.[k];
      for (const { inclusion, letter, shift, ...outline } of changes.get(place) ?? [])
        if (!inclusion || inclusion === k + 1)
          Object.assign(own, {
            isDefect: true,
            letter: letter ?? own.letter,
            ...reshaped(own, outline, pair.A.defectShapes),
            at: plus(own.at, shift ?? [0, 0]),
          });
      return own;
    });
  });
}
