// Names in forms. A name may hold any character, so in a list of names one with a comma goes in single quotes.

import { select } from "./dom.js";
import { store } from "./store.js";

const QUOTED_NAME = /^\s*'((?:[^']|'')*)'\s*(?:,|$)/;

/** A text field cannot hold a line break. */
const onOneLine = (name) => name.replaceAll("\n", " ");

/** As in YAML, a quote inside the quotes is doubled. */
function quoted(name) {
  const needsQuotes = name.includes(",") || name.startsWith("'");
  return needsQuotes ? `'${name.replaceAll("'", "''")}'` : name;
}

export const joinNames = (names) => names.map(onOneLine).map(quoted).join(", ");

/** The first name in the text, and the rest of the text. */
function firstName(text, known) {
  const match = text.match(QUOTED_NAME);
  if (match) return [match[1].replaceAll("''", "'"), text.slice(match[0].length)];
  // Without quotes, a comma ends the name, unless the name is only known with that comma in it.
  const pieces = text.split(",");
  const nameOf = (count) => pieces.slice(0, count).join(",").trim();
  const counts = pieces.map((_, index) => index + 1);
  const count = counts.find((candidate) => known.has(nameOf(candidate))) ?? 1;
  return [nameOf(count), pieces.slice(count).join(",")];
}

/** The inverse of `joinNames`. A name that is not among the known ones is kept, so that the model reports it. */
export function splitNames(text, knownNames) {
  const known = new Map(knownNames.map((name) => [onOneLine(name), name]));
  const names = [];
  let rest = text;
  while (rest) {
    const [name, after] = firstName(rest, known);
    if (name) names.push(known.get(name) ?? name);
    rest = after;
  }
  return names;
}

/** A list of the states, which shows the `prompt` if none is `chosen`. `onchoose` gets the state, and not its name. */
export function stateChooser(controlName, prompt, chosen, onchoose) {
  const states = new Map(store.outline.states.map((state) => [state.name, state]));
  const options = states.has(chosen) ? [...states.keys()] : [["", prompt], ...states.keys()];
  return select(controlName, options, chosen, (name) => name && onchoose(states.get(name)));
}

/** The name of a clock has no spaces or punctuation, so any of those separates two clocks. */
export const splitClocks = (text) => text.split(/[\s,;[\]()'"]+/).filter(Boolean);
