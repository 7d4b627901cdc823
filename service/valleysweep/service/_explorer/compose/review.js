// What the service's check of a spec means to the user: its problems, its warnings and its cost.

import { count, duration, h } from "../dom.js";
import { needsPartner } from "./jobcard.js";
import { pathOf } from "./values.js";

const LONG_SECONDS = 600;

const lacksPartner = ({ spec, typical }) =>
  spec && needsPartner(spec) && spec.partner === "opposite" && typical?.has_opposite === false;

const noOpposite = ({ typical }) =>
  `${typical.mask} has no opposite here, so there is no interface. Give the inclusions unequal radii or letters, or give a partner.`;

/** An error, with the remedies that the form offers for it. */
function advised({ field, cause, code }, spec) {
  if (code !== "no_opposite") return { field, cause };
  const advice = `${cause}. A honeycomb of two unequal radii has one.`;
  return { field, cause: spec?.maximise ? `${advice} Or make the gap widest.` : advice };
}

/** `faults` are those of the form's own inputs. They take the place of the service's words on the same field. */
export function problemsOf(found, faults, spec) {
  const errors = found.errors.map((error) => advised({ ...error, field: pathOf(error.field) }, spec));
  return [...faults, ...errors.filter(({ field }) => !faults.some((fault) => fault.field === field))];
}

export const warningsOf = (found) => [
  ...(found.estimate?.warnings ?? []),
  lacksPartner(found) && noOpposite(found),
  found.estimate?.seconds > LONG_SECONDS &&
    "This is a long job. Fewer steps or masks, or a looser tolerance, shorten it.",
];

export function costOf({ designs, invalid_designs: invalid, seconds, workers }) {
  const skipped = invalid
    ? `, of which ${invalid.toLocaleString("en")} overlap or are otherwise invalid, and are skipped`
    : "";
  return [
    h("strong", count(designs, "design")),
    `${skipped}: about ${duration(seconds)} on ${count(workers, "worker")}.`,
  ];
}
