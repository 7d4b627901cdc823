// A plan of an array, on which the user paints with the pointer or the keyboard.

import { colourOf } from "../cells.js";
import { action, fill, h } from "../dom.js";
import { corners, length, linspace, outline, plus } from "../geometry.js";
import { centreOf, placeAt, spacingOf } from "./painting.js";

const CELLS_WHEN_ZOOMED = 9;
const ARROWS = { ArrowRight: [1, 0], ArrowLeft: [-1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1] };

/** `use(places, point, stroke)` applies the chosen tool along a piece of a stroke, which ends at `point`. */
export function painter(cell, use) {
  const size = spacingOf(cell);
  const unit = (point) => point.map((part) => +(part / size).toFixed(4));
  const shape = outline(cell.lattice);
  const tile = (place) => corners(shape.map((corner) => unit(plus(corner, centreOf(cell, place)))));
  const [ground, rods, marks, cursor] = [
    h("g"),
    h("g.rods"),
    h("g.marks"),
    h("polygon.cursor", { points: tile("0,0") }),
  ];
  let [tiles, at, last, stroke, isZoomed, whole] = [new Map(), "0,0", null, null, false, null];
  let lastOnScreen = null;

  function moveTo(place) {
    if (tiles.has(place)) cursor.setAttribute("points", tile((at = place)));
  }

  function frame() {
    const [[x, y], side] = [unit(centreOf(cell, at)), CELLS_WHEN_ZOOMED];
    element.setAttribute("viewBox", (isZoomed ? [x - side / 2, -y - side / 2, side, side] : whole).join(" "));
  }

  function onpointer(event) {
    if (event.type === "pointerdown") [last, stroke] = [null, {}];
    if (!(event.buttons & 1) || !stroke) return (stroke = null);
    // A browser also reports a move when the page shifts under a pointer that is held still. That must paint nothing.
    const onScreen = `${event.clientX},${event.clientY}`;
    if (last && onScreen === lastOnScreen) return;
    lastOnScreen = onScreen;
    const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(element.getScreenCTM().inverse());
    const point = [x * size, -y * size];
    // A quick pointer passes over cells between two events.
    const way = plus(last ?? point, point, -1);
    const passed = linspace(1, 0, 2 + Math.ceil((4 * length(way)) / size)).map((back) =>
      placeAt(cell, plus(point, way, back)),
    );
    moveTo(passed.at(-1));
    last = point;
    use(
      [...new Set(passed)].filter((place) => tiles.has(place)),
      point,
      stroke,
    );
  }

  function onkeydown(event) {
    const step = ARROWS[event.key];
    if (!step && ![" ", "Enter"].includes(event.key)) return;
    event.preventDefault();
    if (step) {
      // Where no cell lies straight ahead, the cursor goes up and down in turn.
      const lean = step[0] ? 0.01 * (Math.round(centreOf(cell, at)[0] / size / 0.866) % 2 ? 1 : -1) : 0;
      moveTo(placeAt(cell, plus(centreOf(cell, at), [step[0], step[1] + lean], size)));
      frame();
    }
    if (!step || event.shiftKey) use([at], plus(centreOf(cell, at), cell.lattice[1], -0.5), {});
  }

  const label = "Plan of the array. Arrow keys move, and the space bar paints.";
  const element = h(
    "svg.painter",
    {
      tabindex: 0,
      role: "application",
      "aria-label": label,
      onpointerdown: onpointer,
      onpointermove: onpointer,
      onkeydown,
    },
    ground,
    rods,
    marks,
    cursor,
  );

  const zoom = action("button.small", "Zoom", () => ((zoom.ariaPressed = `${(isZoomed = !isZoomed)}`), frame()));
  [zoom.ariaPressed, zoom.title] = ["false", "Zoom in on the cell that was last touched"];

  /** The places that can be painted. */
  function lay(places) {
    tiles = new Map(places.map((place) => [place, h("polygon", { points: tile(place), "data-cell": place })]));
    fill(ground, [...tiles.values()]);
    const [xs, ys] = [0, 1].map((axis) => places.map((place) => unit(centreOf(cell, place))[axis]));
    const margin = 0.3 + Math.max(...shape.map(length)) / size;
    const span = (values) => Math.max(...values) - Math.min(...values) + 2 * margin;
    whole = [Math.min(...xs) - margin, -Math.max(...ys) - margin, span(xs), span(ys)];
    frame();
  }

  // One path draws thousands of inclusions far sooner than as many elements.
  function ring({ at, radius, shape }) {
    if (shape) return `M${corners(shape.outline.map((corner) => unit(plus(at, corner))))}Z`;
    const [x, y, r] = unit([...at, radius]);
    return `M${x - r},${-y}a${r},${r} 0 1 0 ${2 * r},0a${r},${r} 0 1 0 ${-2 * r},0`;
  }
  const mark = (description, point, r) => h(description, { cx: unit(point)[0], cy: -unit(point)[1], r });
  const round = (description) => (each) => mark(description, each.at, each.radius / size + 0.14);

  function show({ cells, inclusions, faulty, source }) {
    for (const [place, polygon] of tiles) polygon.dataset.letter = cells.get(place) ?? ".";
    const byLetter = [...Map.groupBy(inclusions, ({ letter }) => letter)].filter(([letter]) => letter !== "V");
    fill(
      rods,
      byLetter.map(([letter, own]) => h("path", { d: own.map(ring).join(""), fill: colourOf(letter) })),
    );
    fill(
      marks,
      inclusions.filter(({ isDefect }) => isDefect).map(round("circle.defect")),
      faulty.map(round("circle.clash")),
      source && mark("circle.source", source, whole[2] / 80),
    );
  }

  return { element, lay, show, zoom };
}
