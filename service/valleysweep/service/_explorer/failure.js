// What a view shows when a request fails: the cause and a way to try again, in place of figures that are out of date.

import { action, h, renew } from "./dom.js";

/** A script that failed to load throws a TypeError, and the browser asks for it again only after a reload. */
export const failureNotice = (error, retry) =>
  h(
    ".notice.bad.row",
    { role: "alert" },
    error.message,
    action("button.small", "Try again", () => (error instanceof TypeError ? location.reload() : retry())),
  );

/**
 * Wraps a function that fetches and draws, so that no figure stays under controls that now ask for another.
 *
 * `draw` is given `isCurrent` and then the caller's arguments. It must draw nothing once `isCurrent()` is false, since a
 * later call has then begun. If it throws, `home` says why, and the elements of `figures()` are hidden until a call
 * succeeds.
 */
export function guarded(home, figures, draw) {
  let [turn, hidden, latest] = [0, [], []];
  function show(failure, outdated) {
    for (const each of hidden) each.classList.remove("outdated");
    hidden = outdated.filter(Boolean);
    for (const each of hidden) each.classList.add("outdated");
    home.hidden = !failure;
    renew(home, failure);
  }
  home.hidden = true;
  return async function attempt(...given) {
    const mine = ++turn;
    latest = given;
    const isCurrent = () => mine === turn;
    try {
      await draw(isCurrent, ...given);
      if (isCurrent()) show(null, []);
    } catch (error) {
      const retry = () => attempt(...latest);
      if (isCurrent()) show(failureNotice(error, retry), figures());
    }
  };
}
