// Long work on the server. Closing a job's request tells the server to end the job, and so does closing the tab.

import { call } from "./api.js";
import { button } from "./dom.js";

// Most jobs end sooner than this, and a status that appeared for each of them would only flicker.
const STATUS_DELAY_MILLISECONDS = 400;

export const stopButton = (action) => button("Stop", () => call("cancel", { job: action }), { class: "small" });

/** One kind of work, of which only the newest run is wanted. `status` is an element that shows it while it runs. */
export class Job {
  #running = null;

  constructor(action, status = null) {
    this.action = action;
    this.status = status;
  }

  /** Resolves to the reply, or to nothing if the run was abandoned or a later run has taken its place. */
  async run(request) {
    this.#running?.abort();
    const running = new AbortController();
    this.#running = running;
    const slow = setTimeout(() => {
      if (this.#running === running) this.status?.replaceChildren("Working… ", stopButton(this.action));
    }, STATUS_DELAY_MILLISECONDS);
    const reply = await call(this.action, request, running.signal);
    clearTimeout(slow);
    if (this.#running !== running) return null;
    this.#running = null;
    this.status?.replaceChildren();
    return reply;
  }

  /** Ends the run, if there is one, and tells whether there was. */
  abandon() {
    const running = this.#running;
    this.#running = null;
    this.status?.replaceChildren();
    running?.abort();
    return running !== null;
  }
}
