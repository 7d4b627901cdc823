// The list of jobs, and the parts of a job's line that its own page shares.

import { get, post, request } from "./api.js";
import { forgetUnsolved } from "./array/unsolved.js";
import { TITLES } from "./design/subject.js";
import { action, count, debounced, duration, field, fill, h, pause, select } from "./dom.js";
import { guarded } from "./failure.js";

const PAGE = 25;
const POLL_MILLISECONDS = 700;
const MOST_SEARCHED = 200;

// Which designs' jobs the user has folded or unfolded.
const unfolded = new Map();

export const titleOf = (job) => job.name || `${job.kind} job ${job.id}`;
/** What the job is, and then the design that it follows from, if its name ends in that. */
export function titleParts(job) {
  const suffix = job.follows && ` of ${job.follows.label}`;
  return suffix && job.name.endsWith(suffix) ? [job.name.slice(0, -suffix.length), suffix] : [titleOf(job)];
}
export const hasEnded = (job) => !["queued", "running"].includes(job.status);

export function progressOf(job) {
  const { done, total } = job.progress;
  const left = job.seconds_left ? `${duration(job.seconds_left)} left` : `${Math.floor((100 * done) / total)}%`;
  const bar = done < total && [
    h("progress", { value: done, max: total, "aria-label": "Progress" }),
    h("span.hint", left),
  ];
  return [h(`span.badge.${job.status}`, job.status), bar];
}

export function controlsOf(job, onchange, ondelete) {
  const steer = (label, verb) => action("button.small", label, () => post(`/jobs/${job.id}/${verb}`).then(onchange));
  const remove = async () => {
    if (!confirm(`Delete “${titleOf(job)}” and its results? This cannot be undone.`)) return;
    await ondelete(() => request(`/jobs/${job.id}`, { method: "DELETE" }));
    forgetUnsolved(job.id);
  };
  return [
    !hasEnded(job) && steer("Cancel", "cancel"),
    ["failed", "cancelled"].includes(job.status) && steer("Resume", "resume"),
    hasEnded(job) && job.outcomes?.failed > 0 && steer("Retry failed designs", "resume?retry=true"),
    hasEnded(job) && job.damaged && !job.outcomes?.failed && steer("Repair damaged results", "resume?retry=true"),
    action("button.small", "Delete", remove),
  ];
}

export async function jobList(page) {
  const [list, pager, lines] = [h("", { role: "list" }), h(".row"), new Map()];
  const failure = h(".stack");
  const refresh = guarded(failure, () => [list, pager], draw);
  let drawn = null;

  // A line keeps its elements while its job runs, so that the keyboard's focus stays where it is.
  function lineOf(job) {
    if (!lines.has(job.id)) {
      const made = new Date(job.created).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
      const size = job.follows && job.designs === 1 ? [] : [job.kind, count(job.designs, "design")];
      const about = h(
        "",
        h("a", { href: `#/jobs/${job.id}` }, titleParts(job)[0]),
        h("p.hint", [...size, made].join(" · ")),
        h("p.error"),
      );
      lines.set(job.id, h(".job", { role: "listitem" }, about, h(".row"), h(".row")));
    }
    const line = lines.get(job.id);
    line.querySelector(".error").textContent = job.error || job.note;
    fill(line.children[1], progressOf(job));
    if (line.dataset.status !== job.status)
      fill(
        line.children[2],
        controlsOf(job, refresh, (remove) => remove().then(refresh)),
      );
    line.dataset.status = job.status;
    return line;
  }

  /** The jobs that follow from one design. They are unfolded while they run, or if a search found them. */
  function groupOf(followers) {
    const { job, design, label } = followers[0].follows;
    const [name, sought] = [`${job}/${design}`, page.params.search || page.params.status];
    const open = unfolded.get(name) ?? Boolean(sought || !followers.every(hasEnded));
    const kinds = [...new Set(followers.map(({ kind }) => TITLES[kind] ?? kind))].join(", ");
    const summary = h(
      "summary",
      { onclick: () => unfolded.set(name, !group.open) },
      `${label} `,
      h("span.hint", `· ${kinds}`),
    );
    const group = h(
      "details.followers",
      { open, role: "listitem" },
      summary,
      h("", { role: "list" }, followers.map(lineOf)),
    );
    return group;
  }

  async function draw(isCurrent) {
    const [offset, { status, search }] = [Math.max(0, +page.params.offset || 0), page.params];
    const { jobs, followers, total } = await get("/jobs", { status, search, grouped: true, offset, limit: PAGE });
    if (!isCurrent()) return;
    // A job that followed from a deleted job is listed on its own, under its whole name.
    for (const { id } of jobs) if (lines.get(id)?.closest(".followers")) lines.delete(id);
    for (const job of [...jobs, ...followers]) lineOf(job);
    const state = JSON.stringify([status, search, offset, total, [...jobs, ...followers].map(({ id }) => id)]);
    if (state === drawn) return;
    drawn = state;
    const under = ({ id }) => {
      const own = followers.filter(({ follows }) => follows.job === id);
      return [...new Set(own.map(({ follows }) => follows.design))].map((design) =>
        own.filter(({ follows }) => follows.design === design),
      );
    };
    const none = search
      ? "No job matches these words."
      : [`There are no ${status || ""} jobs here. `, h("a", { href: "#/" }, "Compose one"), "."];
    fill(list, jobs.length ? jobs.map((job) => [lineOf(job), under(job).map(groupOf)]) : h("p.empty", none));
    const step = (label, to) => action("button.small", label, () => (page.remember({ offset: to }), refresh()));
    fill(
      pager,
      offset > 0 && step("Newer", Math.max(0, offset - PAGE)),
      offset + PAGE < total && step("Older", offset + PAGE),
    );
  }

  const narrow = (changes) => (page.remember({ ...changes, offset: null }), unfolded.clear(), refresh());
  const statuses = [
    ["", "All"],
    ...["queued", "running", "succeeded", "failed", "cancelled"].map((name) => [name, name]),
  ];
  const filter = select(statuses, page.params.status ?? "", (status) => narrow({ status }));
  const words = h("input", {
    type: "search",
    maxlength: MOST_SEARCHED,
    value: page.params.search,
    placeholder: "name, mask, kind",
    oninput: debounced(() => narrow({ search: words.value })),
  });
  await refresh();
  const controls = h(".row.fields.compact", field("Search", words), field("Status", filter));
  page.show("Jobs", h("h1", "Jobs"), controls, h("section.card", failure, list), pager);
  while (await pause(POLL_MILLISECONDS).then(() => page.open)) await refresh();
}
