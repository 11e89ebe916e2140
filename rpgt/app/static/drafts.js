// Copies a model's unsaved work to the server's recovery file, and knows whether that has succeeded.
//
// A `doc` gains two fields here. `kept` is what the server has confirmed, and `keepError` says why it has not.

import { call, notify } from "./api.js";
import { emit } from "./events.js";
import { remember } from "./memory.js";

// A server that is suspended neither answers nor refuses. A working one answers well within this time.
const PATIENCE_MILLISECONDS = 10000;
let sending = Promise.resolve();

const unsavedText = (doc) => (doc.text === doc.saved ? null : doc.text);

/** Whether the recovery file is known to hold the text as it is now. */
export const isKept = (doc) => doc.kept?.text === doc.text;

/** Resolves when the server has answered every request to keep work that has been made so far. */
export const draftsSent = () => sending;

function setKeepError(doc, error) {
  doc.keepError = error;
  emit("kept");
}

async function send(doc) {
  const { id, name, stamp } = doc;
  const text = unsavedText(doc);
  if (doc.kept?.text === text && doc.kept.stamp === stamp) return;
  // Until the server answers, the file may hold either the old text or the new one.
  doc.kept = null;
  const overdue = setTimeout(() => setKeepError(doc, "rpgt is not answering"), PATIENCE_MILLISECONDS);
  const { error } = await call("keep", { id, name, text, stamp });
  clearTimeout(overdue);
  if (!error) doc.kept = { text, stamp };
  setKeepError(doc, error);
}

/** The requests go one at a time, so that an older text can never arrive after a newer one. */
export function keep(doc) {
  remember(doc);
  sending = sending.then(() => send(doc));
}

/** Tells the server that this tab has left the model, so that another tab may take over or discard its draft. */
export function release(doc) {
  if (doc.kept?.text !== null) notify("release", { id: doc.id });
}
