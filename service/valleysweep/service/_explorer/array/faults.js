// What is wrong with a painting, in words. The service finds the inclusions that collide or are too close.

import { post } from "../api.js";
import { editorSpec } from "../design/facts.js";
import { count } from "../dom.js";
import { sized } from "../units.js";

const ADVICE =
  "This crystal cannot meet its partner along every edge. If you have drawn a line, choose the brush " +
  "“Fill a region” and fill beside it, on the ringed side. Otherwise undo, or start from a ready shape.";
const UNMAKEABLE = "The array can be solved, but perhaps not manufactured.";
const FAR_SOURCE =
  "The source is far from the interface, so the field may show no guided wave. The transmittance does not depend on it.";

const pairs = (number) => `${count(number, "pair")} of inclusions`;
const verb = (number, one, many) => (number === 1 ? one : many);

/** Keeps the service's latest reply about a draft. `follow()` asks until that reply is about the present draft. */
export function clashWatch(page, job, design, draft) {
  let [answered, found] = [null, null];

  function question() {
    const [{ paint, at, defects }, cells] = [draft.now, draft.cells()];
    const layouts = [{ rows: paint.split("-"), defects: defects.filter(({ cell }) => cells.has(`${cell}`)) }];
    return JSON.stringify({ ...editorSpec(job, design, page.params), layouts, sources: at && [{ line: { at } }] });
  }

  async function follow() {
    for (let asked = question(); asked !== answered; asked = question())
      [found, answered] = [(await post("/clashes", asked)).clashes, asked];
  }

  return { follow, isCurrent: () => answered === question(), found: () => found };
}

/** The sentences for a reply of `/clashes`. */
function ofClashes(spec, crystal, clashes) {
  const { colliding, too_close: across, too_close_at_defects: atDefects, thin_defects: thin } = clashes;
  const collisions = colliding.pairs + clashes.colliding_at_defects.pairs;
  const tooClose = ({ pairs: number, clearance }) =>
    `${pairs(number)} ${verb(number, "is", "are")} only ${sized(spec, clearance, 3)} apart, ` +
    `where the limit is ${sized(spec, crystal.min_clearance)}.`;
  const errors = [
    collisions &&
      `${pairs(collisions)} ${verb(collisions, "collides", "collide")}, ringed in red. ` +
        (colliding.pairs ? ADVICE : "Make the defect smaller, or restore it."),
    across.pairs && `${tooClose(across)} They are ringed in red. ${collisions ? "" : ADVICE}`,
    clashes.source_is_covered && "The source lies inside an inclusion. Move it to a point between the inclusions.",
  ];
  const warnings = [
    atDefects.pairs && `Beside a defect, ${tooClose(atDefects)} ${UNMAKEABLE}`,
    thin &&
      `${count(thin, "defect")} ${verb(thin, "is", "are")} thinner than the limit of ` +
        `${sized(spec, 2 * crystal.min_radius)} across. ${UNMAKEABLE}`,
    clashes.source_is_far && FAR_SOURCE,
  ];
  return { errors, warnings };
}

/** The `errors` keep the array from being solved, and the `warnings` do not. */
export function faultsOf(spec, { crystal, mask }, { cells, defects }, partner, clashes) {
  const found = clashes ? ofClashes(spec, crystal, clashes) : { errors: [], warnings: [] };
  const outside = defects.find((defect) => !cells.has(`${defect.cell}`));
  const noPartner =
    !partner.pair().B &&
    !partner.fault() &&
    `${mask} is its own opposite, so a guide needs a partner: type one above. ${"V".repeat(mask.length)} leaves its cells empty.`;
  const needsPartner = [...cells.values()].includes("B");
  const errors = [
    partner.fault(),
    needsPartner && noPartner,
    !cells.size && "The array has no cell.",
    outside &&
      `The defect of cell (${outside.cell.join(", ")}) lies outside the array. Restore it, or paint that cell.`,
    ...found.errors,
  ];
  return { errors: errors.filter(Boolean), warnings: [!needsPartner && noPartner, ...found.warnings].filter(Boolean) };
}
