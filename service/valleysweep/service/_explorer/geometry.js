// Plane geometry.

export const dot = (a, b) => a[0] * b[0] + a[1] * b[1];
export const plus = (a, b, times = 1) => [a[0] + times * b[0], a[1] + times * b[1]];
export const length = (a) => Math.hypot(...a);
export const origin = ([first, second], i, j) => plus(plus([0, 0], first, i), second, j);
export const range = (from, to) => Array.from({ length: to - from + 1 }, (_, k) => from + k);
export const corners = (points) => points.map(([x, y]) => `${x},${-y}`).join(" ");

/** The (i, j) for which a point is i·first + j·second. */
export function steps([[a, b], [c, d]], [x, y]) {
  return [(x * d - y * c) / (a * d - b * c), (y * a - x * b) / (a * d - b * c)];
}

export function reduced([first, second]) {
  for (;;) {
    if (length(first) > length(second)) [first, second] = [second, first];
    const overlap = dot(first, second) / dot(first, first);
    if (!(Math.abs(overlap) > 0.5 + 1e-9)) return [first, second];
    second = plus(second, first, -Math.round(overlap));
  }
}

const neighbours = (lattice) => range(-1, 1).flatMap((i) => range(-1, 1).map((j) => origin(reduced(lattice), i, j)));

/** The periodic image of a point that is nearest to (0, 0). */
export function fold(lattice, point) {
  const basis = reduced(lattice);
  const near = plus(point, origin(basis, ...steps(basis, point).map(Math.round)), -1);
  const copies = [point, ...neighbours(lattice).map((step) => plus(near, step))];
  return copies.reduce((best, copy) => (length(copy) < length(best) * (1 - 1e-9) ? copy : best));
}

/** The corners of the Wigner-Seitz cell: the region nearer to (0, 0) than to any other lattice point. */
export function outline(lattice) {
  let [a, b] = reduced(lattice);
  if (dot(a, b) > 0) b = plus([0, 0], b, -1);
  const faces = [
    [1, 0],
    [1, 1],
    [0, 1],
    [-1, 0],
    [-1, -1],
    [0, -1],
  ].map(([i, j]) => origin([a, b], i, j));
  return faces.map((p, k) => {
    const q = faces[(k + 1) % 6];
    return steps(
      [
        [p[0], q[0]],
        [p[1], q[1]],
      ],
      [dot(p, p) / 2, dot(q, q) / 2],
    );
  });
}

export const linspace = (from, to, count) => range(0, count - 1).map((k) => from + ((to - from) * k) / (count - 1));
