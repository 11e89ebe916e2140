// The form of a measure that the user defines. Its content is a formula, or a list of states or of events.
//
// Choosing another kind changes the model only when there is some content for that kind. The content that it replaces
// is remembered, and comes back when its kind is chosen again.

import { card, definition } from "./cards.js";
import { input, note, select } from "./dom.js";
import { on } from "./events.js";
import { joinNames, splitNames } from "./names.js";
import { required } from "./parts.js";
import { edit, store } from "./store.js";

const KINDS = {
  expression: { words: "A formula", holds: "formula", placeholder: "100*availability - 5*busy" },
  time_in: { words: "Share of time in states", holds: "states", placeholder: "states, between commas" },
  entries: { words: "Entries into states", holds: "states", placeholder: "states, between commas" },
  count: { words: "Count of an event", holds: "events", placeholder: "events, between commas" },
};
// This has the kinds that are chosen in the form but are not yet in the model, by the name of the measure.
const chosenKinds = new Map();
// This has the earlier versions of each measure, by its name and then by what the version holds.
const earlierVersions = new Map();

const inWords = (content) => (Array.isArray(content) ? joinNames(content) : content);
const versionsOf = (name) => earlierVersions.get(name) ?? {};

/** The content that the measure has, or would have, as one of this kind. */
function contentAs(measure, kind) {
  const { holds } = KINDS[kind];
  if (holds === KINDS[measure.kind].holds) return measure.content;
  return versionsOf(measure.name)[holds]?.content ?? (holds === "formula" ? "" : []);
}

function knownNames(kind) {
  const { states, transitions } = store.outline;
  if (KINDS[kind].holds === "states") return states.map((state) => state.name);
  return [...new Set(transitions.map((arc) => arc.event).filter(Boolean))];
}

/** `rewrite` gives the new content from the content as it is after all earlier edits. */
function redefine(name, kind, rewrite) {
  edit(() => {
    const measure = definition("measures", name);
    const content = rewrite(contentAs(measure, kind));
    if (kind !== measure.kind) {
      if (!content.length) return null;
      earlierVersions.set(name, { ...versionsOf(name), [KINDS[measure.kind].holds]: measure });
    }
    return ["define", "measures", name, kind === "expression" ? content : { [kind]: content }];
  });
}

function picker(name, kind, content) {
  const remaining = knownNames(kind).filter((item) => !content.includes(item));
  if (!remaining.length) return null;
  const isOfStates = KINDS[kind].holds === "states";
  const { states } = store.outline;
  const add = (item) => {
    const state = isOfStates && states.find((candidate) => candidate.name === item);
    redefine(name, kind, (items) => [...items, state ? required(state).name : item]);
  };
  const options = [["", isOfStates ? "add a state…" : "add an event…"], ...remaining];
  return select(`pick ${name}`, options, "", add, { "aria-label": `Add to ${name}` });
}

function notes(measure, kind) {
  const { name } = measure;
  if (kind !== measure.kind)
    return note("warning", `Until you fill this in, ${name} is still ${inWords(measure.content) || "empty"}.`);
  return Object.values(versionsOf(name))
    .filter((version) => KINDS[version.kind].holds !== KINDS[kind].holds && version.content.length)
    .map(({ kind: earlierKind, content }) =>
      note("", `It was ${inWords(content)}. Choose “${KINDS[earlierKind].words}” to go back.`),
    );
}

export function measureForm(measure) {
  const { name } = measure;
  // Once the chosen kind has some content, the model alone decides what is shown, so that Undo is followed.
  const chosen = chosenKinds.get(name);
  if (chosen && (chosen === measure.kind || contentAs(measure, chosen).length)) chosenKinds.delete(name);
  const kind = chosenKinds.get(name) ?? measure.kind;
  const content = contentAs(measure, kind);
  const chooseKind = (next) => {
    chosenKinds.set(name, next);
    redefine(name, next, (carried) => carried);
  };
  const enter = (text) => {
    const latestKind = chosenKinds.get(name) ?? kind;
    const read = (items) => splitNames(text, [...knownNames(latestKind), ...items]);
    redefine(name, latestKind, latestKind === "expression" ? () => text : read);
  };
  const options = Object.entries(KINDS).map(([key, { words }]) => [key, words]);
  return card(
    "measures",
    measure,
    select(`kind ${name}`, options, kind, chooseKind, { "aria-label": `Kind of ${name}` }),
    input(`measure ${name}`, inWords(content), enter, {
      placeholder: KINDS[kind].placeholder,
      "aria-label": `Definition of ${name}`,
    }),
    kind !== "expression" && picker(name, kind, content),
    notes(measure, kind),
  );
}

on("opened", () => {
  chosenKinds.clear();
  earlierVersions.clear();
});
