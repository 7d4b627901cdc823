// The list of an array's defects, in which each is switched, resized or restored.

import { action, field, fill, h, number, select } from "../dom.js";
import { length, plus, range } from "../geometry.js";
import { lengthSymbol, sized } from "../units.js";
import { inclusionsOf } from "./inclusions.js";

const MOST_LISTED = 40;
const NAMES = { V: "Removed", D: "D: Dirichlet", N: "N: Neumann" };

/** The defects, with the inclusion nearest to a point removed, unless it is one of them already. */
export function withDefectAt(pair, cells, defects, point) {
  const distance = ({ at, radius }) => length(plus(at, point, -1)) - radius;
  const all = inclusionsOf(pair, cells, defects);
  const nearest = all.reduce((best, each) => (distance(each) < distance(best) ? each : best), all[0]);
  if (!nearest || nearest.isDefect) return defects;
  const letter = nearest.letter === "V" ? (pair.A.mask.match(/[^V]/)?.[0] ?? "N") : "V";
  return [...defects, { cell: nearest.place.split(",").map(Number), inclusion: nearest.number, letter }];
}

/** Returns the element, and how to show the draft's defects in it. */
export function defectList(spec, design, draft) {
  const element = h(".stack.defects", { role: "group", "aria-label": "Defects" });
  const symbol = lengthSymbol(spec);
  let shown = null;

  function row(pair, cells, defect, k) {
    const own = pair[cells.get(`${defect.cell}`)] ?? pair.A;
    const set = (keys, gesture) => {
      shown = draft.now.defects.with(k, { ...draft.now.defects[k], ...keys });
      draft.change({ defects: shown }, gesture);
    };
    const letters = new Set([..."VDN", ...Object.keys({ ...design.crystal.materials, ...pair.B?.materials })]);
    const inclusions = [["", "All"], ...range(1, own.radii.length).map((each) => [each, each])];
    const usual = (inclusion) => (inclusion ? number(own.radii[inclusion - 1], 4) : "unchanged");
    const radius = h("input", { value: defect.radius, inputmode: "decimal", placeholder: usual(defect.inclusion) });
    const switches = [
      ["", "Unchanged"],
      ...[...letters].map((letter) => [letter, NAMES[letter] ?? `Material ${letter}`]),
    ];
    const letter = select(switches, defect.letter ?? "", (value) => set({ letter: value || undefined }));
    radius.oninput = () => {
      const text = radius.value.trim();
      radius.setCustomValidity(!text || +text > 0 ? "" : "must be a number above 0");
      // What is removed has no size, so a radius brings it back.
      if (text && letter.value === "V") letter.value = "";
      set({ radius: +text > 0 ? +text : undefined, letter: letter.value || undefined }, radius);
    };
    const choose = (value) => ((radius.placeholder = usual(+value)), set({ inclusion: +value || undefined }));
    const moved = defect.shift ? `, moved by ${sized(spec, length(defect.shift), 3)}` : "";
    return h(
      "fieldset",
      { "data-field": `defects.${k}` },
      h("legend", `Defect in cell (${defect.cell.join(", ")})${moved}`),
      h(
        ".row.fields",
        field("Inclusion", select(inclusions, defect.inclusion ?? "", choose)),
        field("Becomes", letter),
        field(symbol ? `Radius (${symbol})` : "Radius", radius),
        action("button.small", "Restore", () => draft.change({ defects: draft.now.defects.toSpliced(k, 1) })),
      ),
    );
  }

  /** A row that is being typed in is left as it is. */
  function show(pair, cells, afresh) {
    const { defects } = draft.now;
    if (!afresh && JSON.stringify(defects) === JSON.stringify(shown)) return;
    shown = defects;
    const first = Math.max(0, defects.length - MOST_LISTED);
    fill(
      element,
      first > 0 && h("p.hint", `The last ${MOST_LISTED} of ${defects.length} defects are listed. All are kept.`),
      defects.slice(first).map((defect, k) => row(pair, cells, defect, first + k)),
    );
  }
  return { element, show };
}
