// The inclusions of a painting, with its defects, for drawing.
// A `pair` has the cell of each letter, as { A, B }, each with its `mask`, `positions` and `radii`.

import { origin, plus } from "../geometry.js";
import { stepsOf } from "./painting.js";

export const pairOf = (design, partner) => ({ A: { ...design.cell, mask: design.mask }, B: partner });

/** Each has its `place`, `number` from 1, `at`, `radius` and `letter`. Vacant sites are among them. */
export function inclusionsOf(pair, cells, defects = []) {
  const changes = Map.groupBy(defects, ({ cell }) => `${cell}`);
  return [...cells].flatMap(([place, painted]) => {
    const [cell, start] = [pair[painted], origin(pair.A.lattice, ...stepsOf(place))];
    return (cell?.positions ?? []).map((position, k) => {
      const own = { place, number: k + 1, at: plus(start, position), radius: cell.radii[k], letter: cell.mask[k] };
      for (const { inclusion, letter, radius, shift } of changes.get(place) ?? [])
        if (!inclusion || inclusion === k + 1)
          Object.assign(own, {
            isDefect: true,
            letter: letter ?? own.letter,
            radius: radius > 0 ? radius : own.radius,
            at: plus(own.at, shift ?? [0, 0]),
          });
      return own;
    });
  });
}
