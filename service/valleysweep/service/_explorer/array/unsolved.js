// The changes to each array that are not yet solved. The browser keeps them, for a return to the array by any address.

const UNSOLVED = "valleysweep-unsolved-";

const storedFor = (id) => JSON.parse(localStorage.getItem(UNSOLVED + id)) ?? {};

export const hasUnsolved = (id) => localStorage.getItem(UNSOLVED + id) !== null;

export const forgetUnsolved = (id) => localStorage.removeItem(UNSOLVED + id);

/** Of one array of a job. `place` names its design, layout and source, and the changes are as an address has them. */
export const unsolvedOf = (id, place) => storedFor(id)[place] ?? {};

export function keepUnsolved(id, place, changes) {
  const all = { ...storedFor(id), [place]: changes };
  if (!Object.keys(changes).length) delete all[place];
  if (Object.keys(all).length) localStorage.setItem(UNSOLVED + id, JSON.stringify(all));
  else forgetUnsolved(id);
}
