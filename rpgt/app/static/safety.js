// Warns when some work exists only in this tab, and offers a download of it that needs no server.

import { server } from "./api.js";
import { ask, button, byId, deliver, el } from "./dom.js";
import { isKept, keep, release } from "./drafts.js";
import { on } from "./events.js";
import { isUnsaved, open, retry, settled, store } from "./store.js";
import { showText } from "./text.js";

// The server makes every change that comes from these, so they are of no use without it.
const FORMS = ["inspector", "parameters", "model"];
const alarm = byId("alarm");
let shownWords = "";

function isOnlyInThisTab() {
  const { doc } = store;
  return Boolean(doc) && isUnsaved() && !isKept(doc) && doc.text !== doc.downloaded;
}

export function downloadText() {
  const { doc } = store;
  deliver(doc.name, doc.text);
  doc.downloaded = doc.text;
  show();
}

/** Opens a model in place of the current one, and asks first if that would lose work. */
export async function openSafely(model) {
  await settled();
  if (isOnlyInThisTab()) {
    const answer = await ask(
      `${store.doc.name} has unsaved changes`,
      "They exist only in this tab, and opening another model would lose them.",
      "Download them first",
      "Lose them",
      "Cancel",
    );
    if (answer === "Download them first") downloadText();
    else if (answer !== "Lose them") return;
  }
  await open(model);
}

function whereTheWorkIs(doc) {
  if (!isUnsaved()) return "You have no unsaved changes.";
  if (isKept(doc)) return "Your changes so far are in the recovery file, and the next `rpgt app` will offer them.";
  if (doc.text === doc.downloaded) return "Your changes so far are in the file that you downloaded.";
  return "Your latest changes are only in this tab. Download the model before you close it.";
}

function alarmWords() {
  const { doc } = store;
  if (!doc) return "";
  if (server.stopped) return `rpgt has stopped, so only the YAML can be edited. ${whereTheWorkIs(doc)}`;
  if (doc.keepError && isUnsaved()) return `Work cannot be kept for recovery: ${doc.keepError}. ${whereTheWorkIs(doc)}`;
  return "";
}

function show() {
  const words = alarmWords();
  if (words === shownWords) return;
  shownWords = words;
  if (!words) return alarm.replaceChildren();
  // The buttons stay in place while the words change, so that a click on one of them is not lost.
  if (!alarm.hasChildNodes())
    alarm.append(
      el("span", { class: "gap" }),
      button("Download the model", downloadText, { class: "primary" }),
      button("Try again", retry),
    );
  alarm.firstChild.textContent = words;
}

window.addEventListener("beforeunload", (event) => {
  const isTyping = FORMS.some((id) => byId(id).querySelector("[data-typing]"));
  if (isTyping || store.unmade > 0 || isOnlyInThisTab()) event.preventDefault();
});
window.addEventListener("pagehide", () => store.doc && release(store.doc));
window.addEventListener("pageshow", (event) => {
  // The Back button can revive a page that has released its draft.
  if (!event.persisted || !store.doc) return;
  store.doc.kept = null;
  keep(store.doc);
});
on("server", () => {
  if (server.stopped) {
    // Leaving a field submits what has been typed in it.
    if (document.activeElement.dataset?.typing) document.activeElement.blur();
    showText(true);
  }
  for (const id of FORMS) byId(id).inert = server.stopped;
});
for (const name of ["server", "kept", "text", "saved", "opened"]) on(name, show);
