// When the user solves a changed array, the old array's job is cancelled. It resumes when its page is opened again.

import { get, post } from "../api.js";
import { hasEnded } from "../jobs.js";

const ASIDE = "valleysweep-set-aside-";

/** A job that the user composed is theirs to cancel: it may be a long sweep, of which this array is one design. */
export async function setAside({ id, follows, designs }) {
  if (!follows || designs > 1 || hasEnded(await get(`/jobs/${id}`))) return;
  await post(`/jobs/${id}/cancel`);
  localStorage.setItem(ASIDE + id, "true");
}

/** The job, resumed if it was cancelled. */
export const resumed = async (job) => (job.status === "cancelled" ? post(`/jobs/${job.id}/resume`) : job);

/** The job, resumed if `setAside` cancelled it. A job that the user cancelled stays cancelled. */
export async function resumedIfSetAside(job) {
  if (!localStorage.getItem(ASIDE + job.id)) return job;
  localStorage.removeItem(ASIDE + job.id);
  // Its page has a Resume button, which reports a refusal.
  return resumed(job).catch(() => job);
}
