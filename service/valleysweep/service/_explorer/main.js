// Shows the view that the address names. All of a view's state is in its address.

import { askForToken, get, hasToken, queryOf } from "./api.js";
import { fill, h, notice, pause } from "./dom.js";
import { failureNotice } from "./failure.js";
import { jobView } from "./job.js";
import { jobList } from "./jobs.js";

const HEALTH_MILLISECONDS = 4000;
// Services behind one proxy share the browser's storage.
const DRAFT = `valleysweep-draft${location.pathname}`;

const main = document.querySelector("main");
const [composeLink, jobsLink] = document.querySelectorAll("header nav a");
let current = null;

/** The link to Compose leads back to the spec that was last there, for as long as the browser's tab is open. */
function keepDraft(params) {
  if (params.spec) sessionStorage.setItem(DRAFT, queryOf(params));
  composeLink.href = `#/${sessionStorage.getItem(DRAFT) ?? ""}`;
}

async function compose(page) {
  keepDraft(page.params);
  page.events.addEventListener("change", () => page.open && keepDraft(page.params));
  // It has many modules, for which the address of a job should not wait.
  return (await import("./compose/compose.js")).compose(page);
}

async function show() {
  const [path, search] = location.hash.slice(1).split("?");
  const [, section, id] = path.split("/");
  let address = location.href;
  const page = {
    params: Object.fromEntries(new URLSearchParams(search)),
    /** Tells `change` at each `remember`. */
    events: new EventTarget(),
    get open() {
      return current === page;
    },
    remember(changes) {
      Object.assign(page.params, changes);
      // The browser may already have the next page's address, before it tells of the change.
      if (page.open && location.href === address) {
        history.replaceState(null, "", `#${path || "/"}${queryOf(page.params)}`);
        address = location.href;
      }
      page.events.dispatchEvent(new CustomEvent("change", { detail: changes }));
    },
    show(title, ...children) {
      if (!page.open) return;
      document.title = `${title} · valleysweep`;
      fill(main, children);
    },
  };
  for (const plot of main.querySelectorAll(".js-plotly-plot")) window.Plotly.purge(plot);
  if (current) main.focus({ preventScroll: true });
  current = page;
  scrollTo(0, 0);
  [jobsLink.ariaCurrent, composeLink.ariaCurrent] = section === "jobs" ? ["page", null] : [null, "page"];
  page.show("Loading", h("p.empty", "Loading…"));
  try {
    await (section !== "jobs" ? compose(page) : id ? jobView(page, encodeURIComponent(id)) : jobList(page));
  } catch (error) {
    const next = [
      h("a", { href: "#/jobs" }, "See the list of jobs"),
      ", or ",
      h("a", { href: "#/" }, "compose a new one"),
      ".",
    ];
    const missing = error.status === 404 && notice("There is no such job. It may have been deleted.", true);
    page.show("Not shown", missing || failureNotice(error, show), h("p", next));
  }
}

async function watchHealth() {
  const banner = document.querySelector("#health");
  for (;;) {
    const trouble = await get("/health").then(
      ({ cluster, store }) =>
        [cluster.problem, store.problem]
          .filter(Boolean)
          .map((text) => `Jobs may wait: ${text}.`)
          .join(" "),
      (error) => error.message,
    );
    [banner.textContent, banner.hidden] = [trouble, !trouble];
    await pause(HEALTH_MILLISECONDS);
  }
}

keepDraft({});
const health = await get("/health").catch(() => ({}));
if (health.token_required && !hasToken()) await askForToken();
addEventListener("hashchange", show);
addEventListener("measurechange", show);
show();
watchHealth();
