// The start page, and the offer of unsaved work.

import { call } from "./api.js";
import { ask, button, byId, el, toast } from "./dom.js";
import { upload } from "./files.js";
import { open, remembered, store } from "./store.js";

const when = (draft) => new Date(draft.when * 1000).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
const recover = (draft) => open({ ...draft, saved: null });

export function showPage(id) {
  byId("start").hidden = id !== "start";
  byId("editor").hidden = id === "start";
}

function offer(draft) {
  const discard = async () => {
    await call("keep", { id: draft.id });
    row.remove();
  };
  const row = el(
    "div",
    { class: "note bar" },
    el("span", { class: "gap" }, "Unsaved work on ", el("b", {}, draft.name), `, from ${when(draft)}`),
    button("Recover", () => recover(draft), { class: "primary" }),
    button("Discard", discard),
  );
  return row;
}

async function fetched() {
  const reply = await call("start");
  if (reply.error) toast(reply.error);
  const { examples = [], drafts = [], choices = store.choices } = reply;
  const card = ({ name, text, title, source }) =>
    button(
      [el("b", {}, name.replace(".yaml", "")), el("span", {}, title), el("small", {}, source)],
      () => open({ name, text }),
      { class: "card" },
    );
  byId("examples").replaceChildren(...examples.map(card));
  byId("drafts").replaceChildren(...drafts.filter((draft) => draft.id !== store.doc?.id).map(offer));
  store.choices = choices;
  return reply;
}

export async function goHome() {
  await fetched();
  byId("back").hidden = !store.doc;
  byId("back-name").textContent = store.doc ? `To ${store.doc.name}.` : "";
  showPage("start");
}

export async function begin() {
  const { first, drafts = [] } = await fetched();
  const own = remembered();
  if (own) return open(own.stamp && own.text === own.saved && first ? { ...first, id: own.id } : own);
  if (!first) return showPage("start");
  await open(first);
  const draft = drafts.find(
    (own) => (first.stamp ? own.stamp : !own.file && own.name === first.name) && own.text !== first.text,
  );
  if (!draft) return;
  const answer = await ask(
    "There is unsaved work",
    `${draft.name} has changes from ${when(draft)} that were not saved.`,
    "Recover",
    "Discard",
    "Later",
  );
  if (answer === "Recover") recover(draft);
  if (answer === "Discard") call("keep", { id: draft.id });
}

byId("blank").addEventListener("click", () => open({ name: "model.yaml", text: "" }));
byId("back").addEventListener("click", () => showPage("editor"));
byId("open").addEventListener("click", () => byId("file").click());
byId("file").addEventListener("change", async ({ target }) => {
  if (target.files.length) await upload(target.files[0]);
  target.value = "";
});
