// The model as YAML, with the numbers of its lines.

import { byId, el } from "./dom.js";
import { on } from "./events.js";
import { store, type } from "./store.js";

const [text, lines] = [byId("text"), byId("lines")];
const MOST_NUMBERED = 3000;
let [burst, lastKey] = [0, 0];

export function showText(shown) {
  byId("editor").classList.toggle("no-text", !shown);
  byId("show-text").setAttribute("aria-pressed", shown);
}

export function showLine(line) {
  showText(true);
  const all = text.value.split("\n");
  const start = all.slice(0, line - 1).reduce((sum, own) => sum + own.length + 1, 0);
  text.focus();
  text.setSelectionRange(start, start + (all[line - 1] ?? "").length);
  text.scrollTop = (line - 5) * Number.parseFloat(getComputedStyle(text).lineHeight);
}

/** Replaces only the part that differs, so that the caret of a user who is typing elsewhere stays in its place. */
function followText() {
  const shown = text.value;
  const wanted = store.doc.text;
  if (shown === wanted) return;
  const shorter = Math.min(shown.length, wanted.length);
  let before = 0;
  while (before < shorter && shown[before] === wanted[before]) before++;
  let after = 0;
  while (before + after < shorter && shown.at(-1 - after) === wanted.at(-1 - after)) after++;
  text.setRangeText(wanted.slice(before, wanted.length - after), before, shown.length - after, "preserve");
}

function show() {
  followText();
  const wrong = new Set(store.problems.filter((own) => own.kind === "error").map((own) => own.line));
  const length = Math.min(text.value.split("\n").length, MOST_NUMBERED);
  lines.replaceChildren(
    ...Array.from({ length }, (_, i) => el("div", { class: wrong.has(i + 1) ? "wrong" : null }, String(i + 1))),
  );
  lines.scrollTop = text.scrollTop;
}

text.addEventListener("input", () => {
  if (Date.now() - lastKey > 1000) burst++;
  lastKey = Date.now();
  type(text.value, `typing ${burst}`);
});
text.addEventListener("scroll", () => lines.scrollTo(0, text.scrollTop));
byId("show-text").addEventListener("click", () => showText(byId("editor").classList.contains("no-text")));
on("text", followText);
on("opened", show);
on("outline", show);
on("problems", show);
