// The editor's Solve button, and its status line, which says what is wrong or how long the solve will take.

import { check, get, queryOf } from "../api.js";
import { baseSpec, contextOf, jobAbout } from "../design/subject.js";
import { action, debounced, duration, h, showProblems } from "../dom.js";
import { resumed, setAside } from "./aside.js";

const CHECK_MILLISECONDS = 500;
const STATES = { queued: "is queued", running: "is running", succeeded: "is done", failed: "has failed" };

/** The editor has one layout, and names its defects `defects.0` and so on. */
const inEditor = ({ field, cause }) => ({
  field: field.replace(/^layouts\[\d+\]\.defects\[(\d+)\]/, "defects.$1"),
  cause,
});

/** `prepare()` brings the editor up to date, and resolves to whether it may be solved. `keys()` are those of its job. */
export function solvingControls(page, job, design, { card, draft, keys, prepare, discard }) {
  const [refusals, status] = [h(".stack"), h("span.hint", { role: "status" })];
  const [solve, back] = [action("button.primary", "Solve", submit), action("button.small", "Discard changes", discard)];
  const mistyped = () => [...card.querySelectorAll("input:invalid")];
  let [turn, isChanged] = [0, false];

  function tell(problems) {
    showProblems(card, problems.map(inEditor), refusals);
    for (const input of mistyped()) {
      input.ariaInvalid = "true";
      input.after(h("span.error.problem", { role: "alert" }, `This ${input.validationMessage}.`));
    }
    for (const problem of card.querySelectorAll("details .problem")) problem.closest("details").open = true;
  }

  const showEstimate = debounced(async (mine) => {
    if (mine !== turn || !page.open) return;
    // If the service does not answer, the Solve button says so.
    const reply = await check({ ...baseSpec("scatter", job, design), ...keys() }).catch(() => null);
    if (mine !== turn || !reply) return;
    tell(reply.errors);
    if (!reply.estimate) return;
    status.append(` The solve takes ${duration(reply.estimate.seconds)} or more.`);
    refusals.append(...reply.estimate.warnings.map((warning) => h("p.notice.problem", warning)));
  }, CHECK_MILLISECONDS);

  async function submit() {
    const pointOut = () => card.querySelector(".notice.bad, .problem")?.scrollIntoView({ block: "center" });
    if (!(await prepare())) return pointOut();
    turn++;
    try {
      const isSame = !isChanged && job.follows && job.designs === 1 && job.spec.field;
      const made = await resumed(await (isSame ? get(`/jobs/${job.id}`) : jobAbout("scatter", job, design, keys())));
      const { part, layout, source, realisation } = page.params;
      const frequency = draft.changed().includes("omega") ? null : page.params.frequency;
      const query = queryOf({ ...contextOf(page.params), part, layout, source, realisation, frequency });
      if (made.id === job.id) {
        status.textContent = `Nothing has changed, and this array's job ${STATES[made.status]}.`;
        return status.scrollIntoView({ block: "nearest" });
      }
      draft.handOver();
      // The new array is solved even if the old one cannot be stopped.
      await setAside(job).catch(() => {});
      if (page.open) location.hash = `#/jobs/${made.id}${query}`;
    } catch (error) {
      tell(error.problems ?? [{ field: "", cause: error.message }]);
      pointOut();
    }
  }

  /** `obstacle` says what keeps the draft from being solved. Returns whether nothing does. */
  function show(isStale, obstacle) {
    const isValid = !obstacle && !mistyped().length;
    tell([]);
    back.hidden = !isStale && isValid;
    isChanged = isStale;
    status.textContent = isStale ? "Changed: press Solve to see the new field." : "";
    if (!isValid) status.textContent = "Correct the marked problems, and then press Solve.";
    status.className = isValid ? "hint" : "error";
    turn++;
    if (isStale && isValid) showEstimate(turn);
    return isValid;
  }

  return { solve, elements: [refusals, h(".row", back, status)], show };
}
