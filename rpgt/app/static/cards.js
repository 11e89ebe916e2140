// What the forms of clocks and of measures share.

import { button, el, markup } from "./dom.js";
import { MissingPartError } from "./parts.js";
import { edit, store } from "./store.js";

export function card(section, { name, markup: symbol }, chooser, ...fields) {
  const remove = () => edit(["define", section, name, null]);
  const remover = button("×", remove, { class: "quiet", "aria-label": `Remove ${name}` });
  const heading = el("div", { class: "bar" }, el("span", { class: "symbol" }, markup(symbol)), chooser, remover);
  return el("div", { class: "entry" }, heading, fields);
}

/** The clock or measure as it is in the newest outline, for an edit that cannot be made without it. */
export function definition(section, name) {
  const entry = store.outline[section].find((candidate) => candidate.name === name);
  if (!entry) throw new MissingPartError(`${name} is no longer in the model.`);
  return entry;
}
