// The form of a clock: its distribution and the arguments of that.

import { card, definition } from "./cards.js";
import { convert, writeDistribution } from "./distributions.js";
import { el, input, listPairs, note, select } from "./dom.js";
import { on } from "./events.js";
import { MissingPartError } from "./parts.js";
import { edit, store } from "./store.js";

// This has the arguments that each clock last had in each family, by the clock's name and the family.
const earlierArguments = new Map();
// This tells how each definition came from a choice of family, by the clock's name and the definition.
const conversions = new Map();

const conversionOf = (clock) => conversions.get(`${clock.name} ${clock.value}`);
const familyInWords = (family) => family.replace("_", " ");

/** `rewrite` gives the new definition from the clock as it is after all earlier edits. */
function redefine(name, rewrite) {
  edit(() => {
    const clock = definition("clocks", name);
    if (!clock.family) throw new MissingPartError(`The distribution of ${name} cannot be read.`);
    return ["define", "clocks", name, rewrite(clock)];
  });
}

function chooseFamily(name, family) {
  redefine(name, (clock) => {
    // The arrow keys choose every family on their way. So a run of choices always starts from what the user wrote.
    const source = conversionOf(clock)?.source ?? clock;
    earlierArguments.set(`${name} ${source.family}`, source.arguments);
    const earlier = earlierArguments.get(`${name} ${family}`) ?? {};
    const conversion = convert(source, family, earlier, store.choices.families);
    conversions.set(`${name} ${conversion.text}`, { ...conversion, source });
    return conversion.text;
  });
}

/** Gives the argument in a slot a new `key`, a new `value`, or both. */
function changeArgument(name, slot, { key, value }) {
  redefine(name, (clock) => {
    const pairs = Object.entries(clock.arguments);
    const index = pairs.findIndex(([given]) => slot.includes(given));
    if (index < 0) throw new MissingPartError(`${name} no longer has the argument ${slot.join(" or ")}.`);
    const [oldKey, oldValue] = pairs[index];
    // The location is the only argument that may be left out.
    if (oldKey === "location" && value === "") pairs.splice(index, 1);
    else pairs[index] = [key ?? oldKey, value ?? oldValue];
    return writeDistribution(clock.family, pairs);
  });
}

function argumentField({ name, family }, key, value) {
  const slot = store.choices.families[family].slots.find((keys) => keys.includes(key)) ?? [key];
  const chooseKey = (next) => changeArgument(name, slot, { key: next });
  const enterValue = (next) => changeArgument(name, slot, { value: next });
  const title =
    slot.length > 1
      ? select(`${name} ${slot[0]}`, slot, key, chooseKey, { "aria-label": `How ${name} is given` })
      : el("span", {}, key);
  // The field is named for its slot, so that it keeps what is being typed while another key is being chosen.
  const control = input(`${name}.${slot[0]}`, value, enterValue, { "aria-label": `${key} of ${name}` });
  return el("div", { class: "field" }, title, control);
}

function conversionNotes(clock) {
  const { source, leftOut = [], examples = [] } = conversionOf(clock) ?? {};
  const sentences = [];
  if (leftOut.length)
    sentences.push(`Left out: ${listPairs(leftOut)}. Choose ${familyInWords(source.family)} again to go back.`);
  if (examples.length) sentences.push(`Replace the example values: ${listPairs(examples)}.`);
  return sentences.map((sentence) => note("warning", sentence));
}

export function clockForm(clock) {
  const { name, family } = clock;
  const controlName = `distribution ${name}`;
  const label = { "aria-label": `Distribution of ${name}` };
  if (!family) {
    const define = (text) => edit(["define", "clocks", name, text]);
    return card("clocks", clock, input(controlName, clock.value, define, label));
  }
  const options = Object.keys(store.choices.families).map((key) => [
    key,
    key === "general" ? "general (formulas only)" : familyInWords(key),
  ]);
  const chooser = select(controlName, options, family, (next) => chooseFamily(name, next), label);
  const fields = Object.entries(clock.arguments).map(([key, value]) => argumentField(clock, key, value));
  return card("clocks", clock, chooser, fields, conversionNotes(clock));
}

on("opened", () => {
  earlierArguments.clear();
  conversions.clear();
});
