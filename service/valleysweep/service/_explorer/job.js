// One job: its progress, and the view of its kind, which is drawn again as results arrive.

import { check, download, get, queryOf } from "./api.js";
import { resumedIfSetAside } from "./array/aside.js";
import { cautionsOf } from "./cautions.js";
import { action, fill, h, notice, pause } from "./dom.js";
import { guarded } from "./failure.js";
import { controlsOf, hasEnded, progressOf, titleOf, titleParts } from "./jobs.js";
import { FREQUENCIES, givenIn } from "./measures.js";
import { measurePicker, settleMeasure } from "./units.js";

const POLL_MILLISECONDS = 350;

/** An array can be painted before any of it is solved, once its job runs, unless its frequency is yet to be found. */
const canBeDrawn = ({ progress, kind, status, spec }) =>
  progress.done > 0 || (kind === "scatter" && status === "running" && givenIn(spec, FREQUENCIES).key);

/** A cancelled array is resumed by its own view, too. */
const mayChange = (job) => !hasEnded(job) || (job.kind === "scatter" && job.status === "cancelled");

export async function jobView(page, id) {
  let job = await resumedIfSetAside(await get(`/jobs/${id}`));
  settleMeasure(page, job.spec);
  const loading =
    job.kind === "gaps"
      ? import("./maps/gapmap.js").then(({ gapMap }) => gapMap)
      : import("./design/frame.js").then(({ designView }) => designView);
  const [progress, controls, notices, body] = [h(".row"), h(".row"), h(".stack"), h(".stack")];
  const edit = h(
    "a",
    { href: `#/${queryOf({ spec: JSON.stringify(job.spec, null, 1), target: page.params.target })}` },
    "Edit as a new job",
  );
  const [title, subject] = titleParts(job);
  const header = h(
    ".row.ends",
    h(".row", h("h1", title, subject && h("small", subject)), progress),
    h(".row", measurePicker(page, job.spec), edit, controls),
  );
  const [warnings, failure] = [h(".stack"), h(".stack")];
  page.show(titleOf(job), wayBack(page.params, job), header, warnings, notices, failure, body);
  let checking = null;

  let [redraw, drawnAt, drawnWidth, shownStatus, shownNotes, deleting] = [null, -1, 0, null, null, false];
  const draw = guarded(
    failure,
    () => [],
    async () => {
      const view = await loading;
      redraw ??= view(page, job, body);
      await redraw();
    },
  );
  const ondelete = async (remove) => {
    deleting = true;
    await remove().finally(() => (deleting = false));
    location.hash = "#/jobs";
  };
  let shownJob = null;
  while (page.open) {
    if (job !== shownJob) fill(progress, progressOf((shownJob = job)));
    if (job.status !== shownStatus) {
      drawnAt = -1; // A retry changes results, though it ends with the count of tasks that it began with.
      const archive =
        job.progress.done > 0 && action("button.small", "Download Zarr", () => download(`/jobs/${id}/archive.zip`));
      fill(
        controls,
        archive,
        controlsOf(job, (now) => ([job, shownStatus, shownNotes] = [now, null, null]), ondelete),
      );
    }
    const notes = JSON.stringify([job.status, job.error, job.note]);
    const partial =
      job.status === "cancelled" &&
      (job.progress.done > 0 || redraw) &&
      "The job was cancelled, so these results are partial. Resume it to finish them.";
    if (notes !== shownNotes)
      fill(notices, notice(job.error, true), notice(job.note), notice(partial), cautionsOf(job, page));
    [shownStatus, shownNotes] = [job.status, notes];
    if (!redraw && !canBeDrawn(job)) {
      const waiting = hasEnded(job)
        ? "Nothing was solved. Resume the job to continue."
        : "The first results appear here as soon as they are solved.";
      fill(body, h("section.card", h("p.empty", waiting)));
    } else if (job.progress.done !== drawnAt || header.clientWidth !== drawnWidth) {
      [drawnAt, drawnWidth] = [job.progress.done, header.clientWidth];
      header.dataset.drawnWidth = ""; // This tells a script that drives the page when the drawing is complete.
      await draw();
      header.dataset.drawnWidth = drawnWidth;
    }
    // Checking a large spec keeps the service busy, so the first results come before it.
    checking ??= warningsOn(job.spec).then((found) => fill(warnings, found));
    await pause(mayChange(job) ? POLL_MILLISECONDS : 50);
    if (mayChange(job) && page.open && !deleting)
      job = await get(`/jobs/${id}`).catch((error) => (error.status === 404 ? Promise.reject(error) : job));
  }
}

/** The spec's warnings. A failure is ignored here, since the loop that follows the job reports it. */
async function warningsOn(spec) {
  const found = await check(spec).catch(() => ({}));
  return found.estimate?.warnings.map((warning) => notice(warning));
}

/** The sweep or the optimum that this job follows from, as it was left, but in the present measure. */
function wayBack({ from, back, measure }, { follows }) {
  const id = from ?? follows?.job;
  const state = from ? Object.fromEntries(new URLSearchParams(back)) : { design: follows?.design };
  return (
    id &&
    h(
      "a.back",
      { href: `#/jobs/${encodeURIComponent(id)}${queryOf({ ...state, measure })}` },
      from ? "← Back to the gap map" : "← Back to the job that this design is from",
    )
  );
}
