// Requests to the service's public routes, with its token if it needs one.

import { action, h, pause, save } from "./dom.js";

/** The service's address, with a proxy's prefix if it has one. */
export const ROOT = new URL("..", import.meta.url).href.slice(0, -1);

// Services behind one proxy share the browser's storage, and each has a token of its own.
const TOKEN = `valleysweep-token${ROOT.slice(location.origin.length)}`;

const POLL_MILLISECONDS = 300;

let asking = null;

export const hasToken = () => localStorage.getItem(TOKEN) !== null;

export function askForToken(again) {
  const dialog = document.querySelector("dialog");
  asking ??= new Promise((resolve) => {
    if (again)
      dialog.querySelector("#token-hint").textContent = "That token was not accepted. Check it, and try again.";
    dialog.onclose = () => {
      localStorage.setItem(TOKEN, dialog.querySelector("input").value.trim());
      asking = null;
      resolve();
    };
    dialog.showModal();
  });
  return asking;
}

export function queryOf(values) {
  const given = Object.entries(values).filter(([, value]) => value != null && value !== "");
  return given.length ? `?${new URLSearchParams(given)}` : "";
}

export async function request(path, options = {}) {
  // A header holds bytes, so the token goes as UTF-8.
  const token = String.fromCharCode(...new TextEncoder().encode(localStorage.getItem(TOKEN) ?? ""));
  const headers = { ...options.headers, ...(token && { Authorization: `Bearer ${token}` }) };
  const reply = await fetch(ROOT + path, { ...options, headers }).catch(() => {
    throw new Error("The service does not answer. Check that it is running.");
  });
  if (reply.status === 401) return askForToken(hasToken()).then(() => request(path, options));
  if (reply.ok) return reply;
  const problem = await reply.json().catch(() => ({ detail: `The service answered with status ${reply.status}.` }));
  throw Object.assign(new Error(problem.detail), { status: reply.status, problems: problem.errors });
}

export const get = async (path, query = {}) => (await request(path + queryOf(query))).json();

export const post = async (path, body, headers) => (await request(path, { method: "POST", body, headers })).json();

/** A spec's errors or its estimate. Only Compose draws the `typical` design, which can be slow to build. */
export const check = (spec, typical = false) =>
  post(`/checks?typical=${typical}`, typeof spec === "string" ? spec : JSON.stringify(spec));

/** FNV-1a, in hexadecimal. The browser's own digests need HTTPS. */
export function digest(value) {
  let hash = 0xcbf29ce484222325n;
  for (const byte of new TextEncoder().encode(JSON.stringify(value)))
    hash = BigInt.asUintN(64, (hash ^ BigInt(byte)) * 0x100000001b3n);
  return hash.toString(16);
}

/** The job of a spec. The spec and the query of `POST /jobs` are its idempotency key, so asking twice solves once. */
export async function jobFor(spec, query = {}) {
  const { errors } = await check(spec);
  if (errors.length) throw Object.assign(new Error(`${errors[0].field}: ${errors[0].cause}`), { problems: errors });
  const headers = { "Idempotency-Key": `explorer-${digest([spec, query])}` };
  return post(`/jobs${queryOf(query)}`, JSON.stringify(spec), headers);
}

/** The job, once it has succeeded. */
export async function finished(job) {
  while (["queued", "running"].includes(job.status))
    job = await pause(POLL_MILLISECONDS).then(() => get(`/jobs/${job.id}`));
  if (job.status !== "succeeded")
    throw new Error(job.error || `Its job was ${job.status}: resume it in the list of jobs.`);
  return job;
}

export async function download(path, query = {}) {
  const reply = await request(path + queryOf(query));
  save(await reply.blob(), reply.headers.get("Content-Disposition").match(/filename="(.*)"/)[1]);
  return reply;
}

/** Buttons that save what a plot shows. `query` is asked at the click, so it may follow the controls. */
export function downloads(path, query, formats = ["csv", "npz", "svg"]) {
  const button = (format) => action("button.small", format.toUpperCase(), () => download(path, { ...query(), format }));
  return h(".row", { role: "group", "aria-label": "Download" }, h("span.hint", "Download"), formats.map(button));
}
