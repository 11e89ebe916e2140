// The fields that say how a transition is timed: by a rate, by a clock, or by a probability.
//
// Choosing another kind of timing changes the model only when the main field of that kind has a value. The values that
// it replaces are remembered, and come back when their kind is chosen again.

import { field, input, listPairs, note, select } from "./dom.js";
import { required } from "./parts.js";
import { edit, store } from "./store.js";

// Each kind is named for its main key. The order is that in which the keys of a transition decide its kind.
const KINDS = {
  after: { words: "A branch, then a time", keys: ["after", "probability"], label: "Clock", example: "g" },
  clock: { words: "A clock", keys: ["clock", "probability"], label: "Clock", example: "g" },
  rate: { words: "A rate", keys: ["rate"], label: "Rate", example: "2*lambda" },
  probability: { words: "A probability", keys: ["probability"], label: "Probability", example: "p" },
};
const NO_TIMING = { rate: null, clock: null, after: null, probability: null };
// This has the values of each kind that are not in the model, by the id of the transition and the kind.
const valuesAside = new Map();
// This is the kind that is chosen in the open form but is not yet in the model.
let chosenKind = null;

export function forgetChosenTiming() {
  chosenKind = null;
}

const kindOf = (arc) => Object.keys(KINDS).find((key) => key in arc);
const givenPairs = (values) => Object.entries(values).filter(([, value]) => value);
const setAside = (arc, kind, values) => valuesAside.set(`${arc.id} ${kind}`, values);
const asideFor = (arc, kind) => valuesAside.get(`${arc.id} ${kind}`) ?? {};

/** The values that the transition has, or would have, with this kind of timing. */
function valuesAs(arc, kind) {
  const clock = arc.after ?? arc.clock;
  const present = { rate: arc.rate, clock, after: clock, probability: arc.probability };
  const aside = kind === kindOf(arc) ? {} : asideFor(arc, kind);
  return Object.fromEntries(KINDS[kind].keys.map((key) => [key, present[key] ?? aside[key] ?? null]));
}

function retime(part, kind, typed) {
  chosenKind = kind;
  edit(() => {
    const arc = required(part);
    const oldKind = kindOf(arc);
    const values = { ...valuesAs(arc, kind), ...typed };
    if (oldKind && oldKind !== kind) {
      if (!values[kind]) {
        setAside(arc, kind, values);
        return null;
      }
      setAside(arc, oldKind, valuesAs(arc, oldKind));
    }
    valuesAside.delete(`${arc.id} ${kind}`);
    return ["transition", arc.index, { ...NO_TIMING, ...values }];
  });
}

export function timingNotes(arc) {
  const kind = kindOf(arc);
  if (!kind) return [];
  const present = givenPairs(valuesAs(arc, kind));
  if (chosenKind && chosenKind !== kind) {
    const missing = KINDS[chosenKind].label.toLowerCase();
    return [note("warning", `Until you give the ${missing}, the transition still has ${listPairs(present)}.`)];
  }
  const presentValues = present.map(([, value]) => value);
  return Object.entries(KINDS).flatMap(([other, { words }]) => {
    const values = asideFor(arc, other);
    const pairs = givenPairs(values);
    const hasLost = values[other] && pairs.some(([, value]) => !presentValues.includes(value));
    return hasLost ? [note("", `It had ${listPairs(pairs)}. Choose “${words}” to go back.`)] : [];
  });
}

export function timingFields(arc) {
  // Once the chosen kind has its main value, the model alone decides what is shown, so that Undo is followed.
  if (chosenKind && valuesAs(arc, chosenKind)[chosenKind]) chosenKind = null;
  const isDiscrete = store.outline.settings.time.toLowerCase() === "discrete";
  const offered = isDiscrete ? ["probability", "after"] : ["rate", "clock", "after"];
  const kind = chosenKind ?? kindOf(arc) ?? offered[0];
  const values = valuesAs(arc, kind);
  const { keys, label, example } = KINDS[kind];
  const entry = (key, attributes) =>
    input(key, values[key], (text) => retime(arc, kind, { [key]: text || null }), attributes);
  // After a change between continuous and discrete time, the transition has a kind that is not otherwise offered.
  const options = [...new Set([...offered, kind])].map((key) => [key, KINDS[key].words]);
  const chooser = select("timing", options, kind, (next) => retime(arc, next, {}));
  return [
    field(label, entry(kind, { "data-first": true, placeholder: example })),
    keys.length > 1 && field("Probability", entry("probability", { placeholder: "1" })),
    field("Timed by", chooser),
  ];
}
