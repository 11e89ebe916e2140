// The model's text, which is the one truth, with its history. Views listen for "pending" and "outline".

import { call } from "./api.js";
import { toast } from "./dom.js";

const events = new EventTarget();
export const on = (name, listener) => events.addEventListener(name, (event) => listener(event.detail));
export const emit = (name, detail) => events.dispatchEvent(new CustomEvent(name, { detail }));

/** `doc` has the name, the text, the text last `saved`, and a `stamp` if the server's file is behind it. */
export const store = { doc: null, outline: null, unreadable: "", choices: null, problems: [], waiting: 0 };
const MOST_STEPS = 200;
const MEMORY = `rpgt${location.pathname}`;
let [past, future, lastGesture, queue, typed] = [[], [], null, Promise.resolve(), null];

export const isUnsaved = () => store.doc.text !== store.doc.saved;
export const canUndo = () => past.length > 0;
export const canRedo = () => future.length > 0;
export const request = (more) => ({ name: store.doc.name, text: store.doc.text, ...more });
export const settled = () => queue;

/** Whether a result for an outline's key is a result for the text as it is now. */
export const isCurrent = (key) => !store.waiting && !store.unreadable && key === store.outline?.key;

let [keeping, warned] = [null, false];
export function remember() {
  const { doc } = store;
  try {
    sessionStorage.setItem(MEMORY, JSON.stringify(doc));
  } catch {
    sessionStorage.removeItem(MEMORY); // too large for the browser; the recovery file still has it
  }
  if (keeping === doc) return;
  keeping = doc;
  setTimeout(async () => {
    keeping = null;
    const { error } = await call("keep", { ...doc, saved: null, text: doc.text === doc.saved ? null : doc.text });
    if (error && !warned) toast(`Unsaved work cannot be kept for recovery: ${error}`);
    warned = Boolean(error);
  }, 100);
}

export const remembered = () => JSON.parse(sessionStorage.getItem(MEMORY));

/** Steps of one gesture, such as a slider's drag, are undone together. */
function setText(text, gesture) {
  if (text === store.doc.text) return;
  if (!gesture || gesture !== lastGesture) past = [...past.slice(-MOST_STEPS), store.doc.text];
  [future, lastGesture, store.doc.text] = [[], gesture, text];
  remember();
}

function enqueue(work) {
  store.waiting++;
  emit("pending");
  queue = queue.then(work).then((done) => {
    store.waiting--;
    emit("outline");
    return done;
  });
  return queue;
}

async function exchange(changes, gesture) {
  const { doc } = store;
  const sent = request({ changes });
  const reply = await call("edit", sent);
  if (doc !== store.doc || sent.text !== doc.text) return false; // typed over meanwhile
  if (reply.error) {
    toast(reply.error);
    if (!changes) store.unreadable = reply.error;
    return false;
  }
  setText(reply.text, gesture);
  store.unreadable = reply.unreadable ?? "";
  store.outline = reply.outline ?? store.outline;
  return true;
}

/** Each change is an action of the server's editor, with its arguments. */
export const edit = (...changes) => enqueue(() => exchange(changes));

/** As `edit`, for a stream of changes, of which only the newest that is waiting is made. */
const streams = new Map();
export function stream(gesture, change) {
  const queued = streams.has(gesture);
  streams.set(gesture, change);
  if (queued) return;
  enqueue(() => {
    const newest = streams.get(gesture);
    streams.delete(gesture);
    return exchange([newest], gesture);
  });
}

export function type(text, gesture) {
  setText(text, gesture);
  if (typed) return;
  typed = enqueue(async () => {
    await new Promise((resolve) => setTimeout(resolve, 60));
    typed = null;
    return exchange();
  });
}

function travel(back) {
  return enqueue(() => {
    const [from, to] = back ? [past, future] : [future, past];
    if (!from.length) return false;
    to.push(store.doc.text);
    [store.doc.text, lastGesture] = [from.pop(), null];
    remember();
    return exchange();
  });
}
export const undo = () => travel(true);
export const redo = () => travel(false);

export function open({ id = crypto.randomUUID(), name, text, saved = text, stamp = null }) {
  Object.assign(store, { doc: { id, name, text, saved, stamp }, outline: null, unreadable: "", problems: [] });
  [past, future] = [[], []];
  remember();
  emit("opened");
  return enqueue(() => exchange());
}
