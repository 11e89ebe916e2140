// Shows the initial state, lets the user choose it, and announces when it changes in any other way.
//
// Without the key `initial`, the initial state is the first one. So removing or reordering states can change it, and
// with it the MTSF and every transient measure.

import { button, byId, el, field } from "./dom.js";
import { on } from "./events.js";
import { joinNames, stateChooser } from "./names.js";
import { required } from "./parts.js";
import { edit, store } from "./store.js";

const notice = byId("notice");
// This is the initial distribution that the user knows about. It is empty until the model has a state.
let acknowledged = [];

function initialDistribution() {
  const { initial, states } = store.outline;
  return initial.map((entry) => ({ ...entry, id: states.find((state) => state.name === entry.name)?.id }));
}

function inWords(distribution) {
  const entryInWords = ({ name, probability }) => `${joinNames([name])}${probability ? ` (${probability})` : ""}`;
  return distribution.map(entryInWords).join(" or ");
}

/** A state that has only been renamed is the same state. */
function isSameEntry(entry, earlier) {
  const isSameState = entry.name === earlier.name || (entry.id !== undefined && entry.id === earlier.id);
  return isSameState && entry.probability === earlier.probability;
}

function hasChanged(distribution) {
  if (!acknowledged.length) return false;
  if (distribution.length !== acknowledged.length) return true;
  return !distribution.every((entry) => acknowledged.some((earlier) => isSameEntry(entry, earlier)));
}

function acknowledge() {
  acknowledged = initialDistribution();
  notice.replaceChildren();
}

function show() {
  if (store.waiting || !store.outline) return;
  const distribution = initialDistribution();
  byId("initial").textContent = distribution.length ? `Initial state: ${inWords(distribution)}` : "";
  if (!distribution.length) return notice.replaceChildren();
  if (!hasChanged(distribution)) return acknowledge();
  const words = `The initial state is now ${inWords(distribution)}. It was ${inWords(acknowledged)}.`;
  if (notice.firstChild?.textContent !== words)
    notice.replaceChildren(el("span", { class: "gap" }, words), button("OK", acknowledge, { class: "small" }));
}

function chooseInitial(state) {
  edit(() => {
    const { name } = required(state);
    // The user has asked for this change, so it needs no notice.
    acknowledged = [];
    return ["setting", "initial", name];
  });
}

export function initialField() {
  const { initial, states } = store.outline;
  if (!initial.length) return null;
  const isMixed = initial.some((entry) => entry.probability);
  // Choosing one state from a list would erase the probabilities of a mixed start.
  if (isMixed || !states.length)
    return field("Initial state", el("span", {}, `${inWords(initial)}. Change it in the YAML.`));
  return field("Initial state", stateChooser("initial", "choose a state…", initial[0].name, chooseInitial));
}

on("outline", show);
on("opened", () => {
  acknowledged = [];
  notice.replaceChildren();
  byId("initial").textContent = "";
});
