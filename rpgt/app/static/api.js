// Requests to the local server.

import { button } from "./dom.js";

export async function call(action, request = {}) {
  try {
    const response = await fetch(action, { method: "POST", body: JSON.stringify(request) });
    return response.ok ? await response.json() : { error: await response.text() };
  } catch {
    return { error: "rpgt has stopped. Start it again with `rpgt app`, and it will offer your unsaved work." };
  }
}

export const stopButton = (job) => button("Stop", () => call("cancel", { job }), { class: "small" });

/** Runs a job, with a status while it works. It resolves to nothing if a later run has taken its place. */
export function runner(job, status) {
  let latest = 0;
  return async (request) => {
    const ticket = ++latest;
    const slow = setTimeout(() => ticket === latest && status.replaceChildren("Working… ", stopButton(job)), 400);
    const reply = await call(job, request);
    clearTimeout(slow);
    if (ticket !== latest) return null;
    status.replaceChildren();
    return reply;
  };
}
