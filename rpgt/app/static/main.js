// The frame of the editor: its header, its tabs and its shortcuts.

import { button, byId } from "./dom.js";
import { emit, on } from "./events.js";
import { save } from "./files.js";
import { begin, goHome, showPage } from "./start.js";
import { canRedo, canUndo, isUnsaved, redo, store, undo } from "./store.js";
import { showText } from "./text.js";
import "./derivation.js";
import "./forms.js";
import "./gestures.js";
import "./parameters.js";
import "./studies.js";

const TABS = { results: "Results", model: "Model", derivation: "Derivation", studies: "Studies" };
const tabs = Object.entries(TABS).map(([id, words]) =>
  button(words, () => showTab(id), { role: "tab", "aria-controls": id }),
);

/** The derivation and the studies need width, and take it from the text. */
function showTab(chosen) {
  const wide = chosen === "derivation" || chosen === "studies";
  if (wide !== byId("editor").classList.contains("wide")) showText(!wide);
  byId("editor").classList.toggle("wide", wide);
  for (const tab of tabs) {
    const id = tab.getAttribute("aria-controls");
    tab.setAttribute("aria-selected", id === chosen);
    byId(id).hidden = id !== chosen;
  }
  emit("tab");
}

function header() {
  const { doc } = store;
  byId("name").textContent = doc.name;
  byId("saved").textContent = isUnsaved() ? "Unsaved changes" : doc.stamp ? "Saved" : "";
  byId("save").title = doc.stamp ? `Write ${doc.name} (Ctrl+S)` : "Download the model as YAML (Ctrl+S)";
  byId("undo").disabled = !canUndo();
  byId("redo").disabled = !canRedo();
  document.title = `${isUnsaved() ? "• " : ""}${doc.name} – rpgt`;
}

byId("tabs").append(...tabs);
byId("tabs").addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  const next = step && tabs.at((tabs.indexOf(event.target) + step) % tabs.length);
  next?.focus();
  next?.click();
});
byId("home").addEventListener("click", goHome);
byId("undo").addEventListener("click", undo);
byId("redo").addEventListener("click", redo);
document.addEventListener("keydown", (event) => {
  if (!(event.ctrlKey || event.metaKey) || byId("editor").hidden) return;
  const history = event.target.dataset.typing ? {} : { z: event.shiftKey ? redo : undo, y: redo };
  const action = { s: save, ...history }[event.key.toLowerCase()];
  if (!action) return;
  event.preventDefault();
  action();
});
for (const name of ["pending", "outline", "saved"]) on(name, header);
on("opened", () => {
  showPage("editor");
  showTab("results");
});
begin();
