// The measures, which follow each edit, and the problems that stand in their way.

import { button, byId, el, markup } from "./dom.js";
import { emit, on } from "./events.js";
import { choose } from "./inspector.js";
import { Job } from "./jobs.js";
import { isCurrent, isOutlined, request, store } from "./store.js";
import { showLine } from "./text.js";

const solving = new Job("numbers", byId("numbers-status"));
const TITLES = {
  mtsf: "MTSF",
  vtsf: "VTSF",
  mtbf: "MTBF",
  mut: "MUT",
  mdt: "MDT",
  busy: "Busy period",
  visits: "Server visits",
  availability: "Availability",
  unavailability: "Unavailability",
  failure_frequency: "Failure frequency",
};
let [shownKey, asked] = [null, null];

export const titleOf = (name) => (Object.hasOwn(TITLES, name) ? TITLES[name] : name);

/** A message starts with its place: the file, the line, and the state, transition or name. */
function located(message, kind) {
  const { states = [], transitions = [], parameters = [], clocks = [], measures = [] } = store.outline ?? {};
  // A name can hold a colon, so one place can be the beginning of another. The longest is the one that is meant.
  const [item] = [...states, ...transitions, ...parameters, ...clocks, ...measures]
    .filter(({ where }) => message.startsWith(`${where}: `))
    .sort((a, b) => b.where.length - a.where.length);
  const rest = message.startsWith(`${store.doc.name}:`) ? message.slice(store.doc.name.length + 1) : "";
  const [, line, words] = rest.match(/^(?:(\d+):)? (.*)/s) ?? [null, null, message];
  const part = (states.includes(item) || transitions.includes(item)) && item;
  const where = kind === "error" ? item?.where : undefined;
  return { kind, line: Number(line), words, part, where, text: item ? message.slice(item.where.length + 2) : words };
}

function report(error, warnings = [], wanted = []) {
  store.problems = [
    ...(error ? error.split("\n") : []).map((message) => located(message, "error")),
    ...warnings.map((message) => located(message, "warning")),
  ];
  const notes = store.problems.map(({ kind, line, words, part }) => {
    const text = words.replace(" -> ", " → ");
    if (!line && !part) return el("p", { class: `note ${kind}` }, text);
    return button(part ? text : `line ${line}: ${text}`, () => (part ? choose(part) : showLine(line)), {
      class: `note ${kind}`,
    });
  });
  byId("problems").replaceChildren(...notes, ...wanted.map((text) => el("p", { class: "note" }, text)));
  emit("problems");
}

function mark() {
  const stale = !isCurrent(shownKey);
  byId("measures").classList.toggle("stale", stale && shownKey !== null);
  byId("measures").setAttribute("aria-busy", stale);
}

function clear() {
  shownKey = null;
  byId("measures").replaceChildren(el("tr", {}, el("td", { class: "none" }, "No numbers yet.")));
}

/** What is still to be given, in the page's words and not the command line's. */
function wanted() {
  const list = (items) => items.map((item) => item.name).join(", ");
  const values = list(store.outline.parameters.filter((own) => !own.value));
  const laws = list(store.outline.clocks.filter((own) => own.family === "general"));
  return [
    values && `For numbers, give a value to ${values}, under Results.`,
    laws && `For numbers, choose a distribution for ${laws}, under Model.`,
  ].filter(Boolean);
}

async function follow() {
  // The numbers are labelled with the outline's key, so the outline must be that of the text that is solved.
  if (!isOutlined()) return;
  const sent = request({ all: byId("all").checked, variance: byId("variance").checked });
  const signature = JSON.stringify([store.doc.id, sent, store.unreadable]);
  if (signature === asked) return;
  asked = signature;
  const { outline, unreadable } = store;
  if (unreadable || !(outline.states.length || outline.large)) {
    solving.abandon();
    clear();
    return report(unreadable);
  }
  const reply = await solving.run(sent);
  if (!reply || signature !== asked) return;
  if (reply.cancelled) {
    asked = null;
    return byId("numbers-status").replaceChildren("Stopped. ", button("Solve", follow, { class: "small" }));
  }
  if (reply.stopped) asked = null;
  const asks = reply.missing ? wanted() : [];
  report(asks.length ? "" : reply.error, reply.warnings, asks);
  if (reply.error) return clear();
  const row = ([name, value, unit]) =>
    el(
      "tr",
      { "data-measure": name },
      el("th", {}, titleOf(name)),
      el("td", {}, markup(value)),
      el("td", { class: "unit" }, unit),
    );
  const rough =
    reply.error_bound > 1e-9 &&
    `Approximate: the relative error is estimated to be at most ${reply.error_bound.toExponential(0)}.`;
  byId("measures").replaceChildren(...reply.measures.map(row), rough ? el("caption", {}, rough) : "");
  shownKey = outline.key;
  mark();
}

on("pending", mark);
on("opened", () => {
  solving.abandon();
  asked = null;
  clear();
  report();
});
on("outline", () => {
  mark();
  follow();
});
for (const id of ["all", "variance"]) byId(id).addEventListener("change", follow);
