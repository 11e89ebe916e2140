// The model's text, which is the one truth, with its history. Views listen for "text", "pending" and "outline".

import { call } from "./api.js";
import { describeChanges } from "./changes.js";
import { toast } from "./dom.js";
import { draftsSent, keep, release } from "./drafts.js";
import { emit } from "./events.js";
import { forgetParts, identify, MissingPartError } from "./parts.js";

export const store = {
  // This has the name, the text, the text last `saved`, and a `stamp` if the server's file is behind it.
  doc: null,
  outline: null,
  unreadable: "",
  // This is the text that `outline` and `unreadable` describe. It lags behind the typing.
  outlined: null,
  choices: null,
  problems: [],
  // `waiting` counts all of the work in the queue, and `unmade` the edits in it, which are not yet in the text.
  waiting: 0,
  unmade: 0,
};
const MOST_STEPS = 200;
let [past, future, lastGesture, queue, typed] = [[], [], null, Promise.resolve(), null];

export const isUnsaved = () => store.doc.text !== store.doc.saved;
export const canUndo = () => past.length > 0;
export const canRedo = () => future.length > 0;
export const request = (more) => ({ name: store.doc.name, text: store.doc.text, ...more });
export const isOutlined = () => store.outlined === store.doc.text;

/** Resolves when the queue is empty, which includes any work that joins it meanwhile. */
export async function settled() {
  while (store.waiting) await queue;
}

/** Whether a result for an outline's key is a result for the text as it is now. */
export const isCurrent = (key) => !store.waiting && !store.unreadable && key === store.outline?.key;

function replaceText(text) {
  store.doc.text = text;
  keep(store.doc);
  emit("text");
}

/** Steps of one gesture, such as a slider's drag, are undone together. */
function setText(text, gesture) {
  if (text === store.doc.text) return;
  if (!gesture || gesture !== lastGesture) past = [...past.slice(-MOST_STEPS), store.doc.text];
  [future, lastGesture] = [[], gesture];
  replaceText(text);
}

function enqueue(work) {
  store.waiting++;
  emit("pending");
  queue = queue.then(async () => {
    try {
      return await work();
    } catch (error) {
      // One failure must not block the edits that come after it.
      if (!(error instanceof MissingPartError)) reportError(error);
      toast(`The change was not made. ${error.message}`);
      return false;
    } finally {
      // By the time that the page shows the effect of an edit, the edit is in the recovery file.
      await draftsSent();
      store.waiting--;
      emit("outline");
    }
  });
  return queue;
}

function takeOutline(reply) {
  store.outlined = store.doc.text;
  store.unreadable = reply.error ?? reply.unreadable ?? "";
  if (!reply.outline) return;
  identify(reply.outline);
  store.outline = reply.outline;
}

/** Resolves to the server's reply, or to nothing if the text has changed while the server worked on it. */
async function exchange(changes) {
  const { doc } = store;
  const sent = request({ changes });
  const reply = await call("edit", sent);
  return doc === store.doc && sent.text === doc.text ? reply : null;
}

async function refreshOutline() {
  const reply = await exchange();
  if (reply) takeOutline(reply);
}

function reportRefusal(changes, reply, gesture) {
  const words = describeChanges(changes, store.outline);
  if (!reply.stopped) return toast(`The change was not made${words ? ` (${words})` : ""}: ${reply.error}`);
  if (!words) return;
  // Only the server can make the change. As a comment, what the user entered is at least in the download.
  const lines = store.doc.text.replace(/([^\n])$/, "$1\n");
  setText(`${lines}# Not applied, because rpgt had stopped: ${words}\n`, gesture);
  takeOutline(reply);
  toast("The change was not made. What you entered is in a comment at the end of the YAML.");
}

/** If the user types in the text meanwhile, the changes are made again on the new text, so that neither is lost. */
async function makeChanges(doc, changes, gesture) {
  while (doc === store.doc) {
    if (!isOutlined()) {
      await refreshOutline();
      continue;
    }
    const ready = changes.map((change) => (typeof change === "function" ? change() : change)).filter(Boolean);
    if (!ready.length) return false;
    const reply = await exchange(ready);
    if (!reply) continue;
    if (reply.error) {
      reportRefusal(ready, reply, gesture);
      return false;
    }
    setText(reply.text, gesture);
    takeOutline(reply);
    return true;
  }
  return false;
}

function enqueueChanges(changes, gesture) {
  const { doc } = store;
  store.unmade++;
  return enqueue(() => makeChanges(doc, changes, gesture).finally(() => store.unmade--));
}

/**
 * Each change is an action of the server's editor, with its arguments. Resolves to whether they were made.
 *
 * Earlier edits may still be waiting, so a change that depends on the model must be given as a function. That is called
 * when the change's turn has come and the outline is up to date. It gives the change, or null if there is none to make.
 */
export const edit = (...changes) => enqueueChanges(changes);

/** As `edit`, for a stream of changes, of which only the newest that is waiting is made. */
const streams = new Map();
export function stream(gesture, change) {
  const waiting = streams.get(gesture) ?? {};
  waiting.change = change;
  if (streams.has(gesture)) return;
  streams.set(gesture, waiting);
  const newest = () => {
    if (streams.get(gesture) === waiting) streams.delete(gesture);
    return waiting.change;
  };
  enqueueChanges([newest], gesture);
}

export function type(text, gesture) {
  setText(text, gesture);
  if (typed) return;
  typed = enqueue(async () => {
    await new Promise((resolve) => setTimeout(resolve, 60));
    typed = null;
    return refreshOutline();
  });
}

function travel(back) {
  return enqueue(() => {
    const [from, to] = back ? [past, future] : [future, past];
    if (!from.length) return false;
    to.push(store.doc.text);
    lastGesture = null;
    replaceText(from.pop());
    return refreshOutline();
  });
}
export const undo = () => travel(true);
export const redo = () => travel(false);

/** Sends the text again, after the server has failed to answer or to keep it. */
export function retry() {
  keep(store.doc);
  return enqueue(refreshOutline);
}

/** The id is always new, even after a reload, because a duplicated tab looks just like a reloaded one. */
export function open({ name, text, saved = text, stamp = null }) {
  if (store.doc) release(store.doc);
  const doc = { id: crypto.randomUUID(), name, text, saved, stamp, kept: { text: null, stamp } };
  Object.assign(store, { doc, outline: null, outlined: null, unreadable: "", problems: [] });
  [past, future] = [[], []];
  forgetParts();
  keep(doc);
  emit("opened");
  return enqueue(refreshOutline);
}
