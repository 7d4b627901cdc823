// The designs of a job that are invalid, have failed or have a warning, each with its reason.

import { get, queryOf } from "./api.js";
import { action, count, fill, h } from "./dom.js";
import { guarded } from "./failure.js";

const AT_ONCE = 12;
const WORDS = { invalid: "invalid", failed: "failed", warned: "with a warning" };

/** A notice that unfolds into the list. One design's page gives its own reason, and needs none. */
export function cautionsOf(job, page) {
  if (job.status !== "succeeded" || (job.designs === 1 && job.kind !== "gaps")) return null;
  return Object.entries(WORDS).map(([status, words]) => {
    if (!job.outcomes?.[status]) return null;
    const [list, more, failure] = [h("ul"), h(""), h("")];
    const line = ({ design, label, reason }) => {
      const href = `#/jobs/${job.id}${queryOf({ ...page.params, design })}`;
      return h(
        "li",
        job.kind === "gaps" ? h("strong", label) : h("a", { href }, label),
        ` (design ${design}): ${reason}.`,
      );
    };
    async function extend() {
      const { designs, total } = await get(`/jobs/${job.id}/designs`, {
        status,
        offset: list.children.length,
        limit: AT_ONCE,
      });
      list.append(...designs.map(line));
      fill(more, list.children.length < total && action("button.small", "Show more", extend));
    }
    const element = h(
      "details.notice.cautions",
      h("summary", `${count(job.outcomes[status], "design")} ${words}: see why`),
      list,
      more,
      failure,
    );
    element.addEventListener(
      "toggle",
      guarded(failure, () => [], extend),
      { once: true },
    );
    return element;
  });
}
