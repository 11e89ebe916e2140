// The derivation, whose paths and circuits light up on the diagram.

import { light, paint, scene } from "./canvas.js";
import { button, byId, el, markup } from "./dom.js";
import { on } from "./events.js";
import { Job } from "./jobs.js";
import { isCurrent, request, store } from "./store.js";

const [steps, contents, status] = [byId("steps"), byId("contents"), byId("derivation-status")];
const deriving = new Job("derivation", status);
let [shownKey, asked] = [null, null];

function mark() {
  const stale = !isCurrent(shownKey);
  steps.classList.toggle("stale", stale);
  if (stale) light();
  if (scene.bases.length && !store.waiting && stale) {
    scene.bases = [];
    paint();
  }
}

async function follow() {
  mark();
  const isStillWanted = !store.unreadable && asked === store.outline?.key + byId("method").value;
  if (!isStillWanted && deriving.abandon()) asked = null;
  if (byId("derivation").hidden || !isCurrent(store.outline?.key) || !store.outline) return;
  const [{ key }, method] = [store.outline, byId("method").value];
  if (asked === key + method) return;
  [asked, shownKey] = [key + method, null];
  mark();
  const reply = await deriving.run(request({ method }));
  if (!reply) return;
  if (reply.cancelled) {
    asked = null;
    return status.replaceChildren("Stopped. ", button("Derive", follow, { class: "small" }));
  }
  if (reply.stopped) asked = null;
  const notes = (reply.warnings ?? []).map((text) => el("p", { class: "note warning" }, text));
  if (reply.error) steps.replaceChildren(el("p", { class: "none" }, `There is no derivation yet: ${reply.error}`));
  else steps.replaceChildren(...notes, markup(reply.html));
  const headings = [...steps.querySelectorAll("h2")].map((heading, index) =>
    el("option", { value: index }, heading.textContent),
  );
  contents.replaceChildren(el("option", { value: "" }, "Go to…"), ...headings);
  [shownKey, scene.bases] = [key, reply.bases ?? []];
  paint();
  mark();
}

function point(event) {
  const route = event.target.closest(".route")?.dataset.route;
  light(route && isCurrent(shownKey) ? JSON.parse(route) : undefined);
}

steps.addEventListener("pointerover", point);
steps.addEventListener("focusin", point);
steps.addEventListener("pointerleave", () => light());
steps.addEventListener("focusout", () => light());
contents.addEventListener("change", () => steps.querySelectorAll("h2")[contents.value]?.scrollIntoView());
byId("method").addEventListener("change", follow);
on("pending", mark);
on("outline", follow);
on("tab", follow);
on("opened", () => {
  deriving.abandon();
  asked = null;
  shownKey = null;
  steps.replaceChildren();
  contents.replaceChildren();
});
