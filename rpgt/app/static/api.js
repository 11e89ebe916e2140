// Requests to the local server.

import { emit } from "./events.js";

// A server that was started later on the same port has another token, so it answers this page with "Forbidden".
const FORBIDDEN = 403;

export const server = { stopped: false };

function setStopped(stopped) {
  if (stopped === server.stopped) return;
  server.stopped = stopped;
  emit("server");
}

function stoppedReply() {
  setStopped(true);
  return { error: "rpgt has stopped. Start it again with `rpgt app`, which opens a new page.", stopped: true };
}

/** Resolves to the reply, which has an `error` if the request failed. The `signal` can withdraw it. */
export async function call(action, request = {}, signal = null) {
  let response;
  let text;
  try {
    response = await fetch(action, { method: "POST", body: JSON.stringify(request), signal });
    text = await response.text();
  } catch {
    return signal?.aborted ? { cancelled: true } : stoppedReply();
  }
  if (response.status === FORBIDDEN) return stoppedReply();
  setStopped(false);
  return response.ok ? JSON.parse(text) : { error: text };
}

/** Sends a request that needs no reply, and that goes out even if the tab is closing. */
export function notify(action, request) {
  if (!server.stopped) navigator.sendBeacon(action, JSON.stringify(request));
}
