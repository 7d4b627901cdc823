// For a kind with no view of its own: the picture that the service draws, at the route named after the kind.

import { downloads, queryOf, request } from "../api.js";
import { fill, h } from "../dom.js";

export function view(page, job, { design }, content) {
  const route = `/jobs/${job.id}/${job.kind === "tune" ? "tuning" : job.kind.replaceAll("_", "-")}`;
  const picture = h("img", {
    alt: `The ${job.kind.replaceAll("_", " ")} of design ${design}`,
    style: "max-width: 100%",
  });
  const saving = downloads(route, () => ({ design }));
  fill(content, h("section.card", h("", picture), saving));
  return async () => {
    const reply = await request(route + queryOf({ design, format: "png" }));
    URL.revokeObjectURL(picture.src);
    picture.src = URL.createObjectURL(await reply.blob());
  };
}
