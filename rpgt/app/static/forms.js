// The Model tab: the clocks, the measures and the settings of the whole model.

import { clockForm } from "./clocks.js";
import { byId, check, el, field, input, select, toast } from "./dom.js";
import { on } from "./events.js";
import { initialField } from "./initial.js";
import { measureForm } from "./measures.js";
import { refill } from "./refill.js";
import { edit, store } from "./store.js";

function adder(section, word, example, start) {
  const nameField = el("input", {
    name: `new ${word}`,
    autocomplete: "off",
    spellcheck: "false",
    placeholder: `a name, such as ${example}`,
    "aria-label": `Name of a new ${word}`,
  });
  const add = (event) => {
    const control = event.target.querySelector("input");
    const name = control.value.trim();
    control.value = "";
    control.removeAttribute("data-typing");
    if (!name) return;
    edit(() => {
      if (!store.outline[section].some((known) => known.name === name)) return ["define", section, name, start];
      toast(`There is a ${word} ${name} already.`);
      return null;
    });
  };
  return el("form", { class: "bar", onsubmit: add }, nameField, el("button", { name: `add ${word}` }, `Add ${word}`));
}

function settingFields({ settings }) {
  const set = (key) => (value) => edit(["setting", key, value || null]);
  const units = [["", "none"], ...new Set([...store.choices.units, settings.time_unit].filter(Boolean))];
  return [
    field("Title", input("title", settings.name, set("name"))),
    field("Time", select("time", [["", "continuous"], "discrete"], settings.time.toLowerCase(), set("time"))),
    field("Unit of time", select("time_unit", units, settings.time_unit, set("time_unit"))),
    initialField(),
    check("restart", "Every clock restarts at every move, as in most papers", settings.restart, (yes) =>
      set("restart")(yes && "true"),
    ),
  ];
}

on("outline", () => {
  const { outline } = store;
  if (store.waiting || !outline) return;
  refill(
    byId("model"),
    el("h2", {}, "Clocks and their distributions"),
    outline.clocks.map(clockForm),
    adder("clocks", "clock", "g", "general"),
    el("h2", {}, "Measures of your own"),
    outline.measures.map(measureForm),
    adder("measures", "measure", "profit", "availability"),
    el("h2", {}, "The whole model"),
    settingFields(outline),
  );
});
