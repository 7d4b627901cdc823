// The designs that are being compared. The address holds them as `compare=12:1,40:1`, each a design and its gap.

import { fill, h } from "../dom.js";
import { failureNotice } from "../failure.js";

const SIGNS = ["1", "2"];

export function comparisonOf(page, job, designOf, { open, onchange }) {
  const element = h("section.card", { hidden: true, "aria-label": "Side by side", tabindex: -1 });
  let [shown, drawing] = ["[]", null];

  function picks() {
    const found = (page.params.compare ?? "").split(",").flatMap((part) => {
      const [, design, gap = 0] = part.match(/^(\d+)(?::(\d+))?$/) ?? [];
      return design < job.designs ? [{ design: +design, gap: gap < job.spec.bands ? +gap : 0 }] : [];
    });
    return found.slice(0, SIGNS.length).map((pick, k) => ({ ...pick, sign: SIGNS[k] }));
  }

  /** A third design takes the place of the second, so that many can be compared with the first. */
  function toggle({ design, gap }) {
    const others = picks().filter((pick) => pick.design !== design);
    const next = others.length < picks().length ? others : [...others.slice(0, 1), { design, gap }];
    page.remember({ compare: next.map((pick) => `${pick.design}:${pick.gap}`).join(",") });
    onchange();
    return update().then(() => next.length === 2 && element.scrollIntoView({ behavior: "smooth", block: "nearest" }));
  }

  const retry = () => ((shown = null), update());

  async function update() {
    const chosen = picks();
    element.hidden = !chosen.length;
    if (JSON.stringify(chosen) !== shown) {
      shown = JSON.stringify(chosen);
      // Each comparison has an element of its own, so that a late one cannot overwrite the next.
      const content = h(".stack");
      const fail = (error) => void fill(content, failureNotice(error, retry));
      for (const plot of element.querySelectorAll(".js-plotly-plot")) window.Plotly.purge(plot);
      fill(element, content);
      drawing =
        chosen.length > 0 &&
        import("./compare.js")
          .then(({ compare }) =>
            compare(content, job, chosen, page.params.target, designOf, { open, drop: toggle, retry }),
          )
          .then((draw) => () => draw().catch(fail), fail);
    }
    const draw = await drawing;
    if (draw) draw();
  }
  return { element, picks, toggle, update };
}
