// The forms for laws, measures and the settings of the whole model.

import { button, byId, check, el, field, input, markup, refill, select } from "./dom.js";
import { on } from "./events.js";
import { edit, store } from "./store.js";

const KINDS = {
  expression: "A formula",
  time_in: "Share of time in states",
  entries: "Entries into states",
  count: "Count of an event",
};
const remover = (section, name) =>
  button("×", () => edit(["define", section, name, null]), { class: "quiet", "aria-label": `Remove ${name}` });
const card = (section, { name, markup: symbol }, chooser, ...fields) =>
  el(
    "div",
    { class: "entry" },
    el("div", { class: "bar" }, el("span", { class: "symbol" }, markup(symbol)), chooser, remover(section, name)),
    fields,
  );

function lawForm(clock) {
  const { name, family, arguments: given = {} } = clock;
  const define = (text) => edit(["define", "clocks", name, text]);
  const write = (law, pairs) =>
    define(pairs.length ? `${law}(${pairs.map((pair) => pair.join("=")).join(", ")})` : law);
  if (!family)
    return card("clocks", clock, input(`law ${name}`, clock.value, define, { "aria-label": `Law of ${name}` }));
  const start = (key) =>
    given[key] ?? { high: "2", p: "0.5", q: "0.5", correlation: "0.5", survival: "exp(-t)" }[key] ?? "1";
  const chooseLaw = (law) =>
    write(
      law,
      store.choices.laws[law]
        .map((keys) => keys.find((key) => key in given) ?? keys[0])
        .map((key) => [key, start(key)]),
    );
  const fields = Object.entries(given).map(([key, value], index, pairs) => {
    const others = store.choices.laws[family].find((keys) => keys.includes(key)) ?? [key];
    const change = (pair) => write(family, pairs.with(index, pair));
    const title =
      others.length > 1
        ? select(`${name} ${index}`, others, key, (next) => change([next, value]), {
            "aria-label": `How ${name} is given`,
          })
        : el("span", {}, key);
    return el(
      "div",
      { class: "field" },
      title,
      input(`${name}.${key}`, value, (next) => change([key, next]), { "aria-label": `${key} of ${name}` }),
    );
  });
  const laws = Object.keys(store.choices.laws).map((law) => [
    law,
    law === "general" ? "general (formulas only)" : law.replace("_", " "),
  ]);
  return card(
    "clocks",
    clock,
    select(`law ${name}`, laws, family, chooseLaw, { "aria-label": `Law of ${name}` }),
    fields,
  );
}

function measureForm(measure) {
  const { name, value } = measure;
  const [kind, items] = typeof value === "string" ? ["expression", value] : (Object.entries(value)[0] ?? []);
  const define = (next, text) =>
    edit([
      "define",
      "measures",
      name,
      next === "expression"
        ? text
        : {
            [next]: text
              .split(",")
              .map((item) => item.trim())
              .filter(Boolean),
          },
    ]);
  const placeholder =
    { expression: "100*availability - 5*busy", count: "events, between commas" }[kind] ?? "states, between commas";
  return card(
    "measures",
    measure,
    select(`kind ${name}`, Object.entries(KINDS), kind, (next) => define(next, ""), {
      "aria-label": `Kind of ${name}`,
    }),
    input(`measure ${name}`, [items].flat().join(", "), (text) => define(kind, text), {
      placeholder,
      "aria-label": `Definition of ${name}`,
    }),
  );
}

function adder(section, word, example, start) {
  const name = input(`new ${word}`, "", null, {
    placeholder: `a name, such as ${example}`,
    "aria-label": `Name of a new ${word}`,
  });
  const add = (event) => {
    const own = event.target.querySelector("input");
    const text = own.value.trim();
    own.value = "";
    own.removeAttribute("data-typing");
    if (text && !store.outline[section].some((known) => known.name === text)) edit(["define", section, text, start]);
  };
  return el("form", { class: "bar", onsubmit: add }, name, el("button", { name: `add ${word}` }, `Add ${word}`));
}

function settings({ settings: own, states }) {
  const set = (key) => (value) => edit(["setting", key, value || null]);
  const units = [["", "none"], ...new Set([...store.choices.units, own.time_unit].filter(Boolean))];
  return [
    field("Title", input("title", own.name, set("name"))),
    field("Time", select("time", [["", "continuous"], "discrete"], own.time.toLowerCase(), set("time"))),
    field("Unit of time", select("time_unit", units, own.time_unit, set("time_unit"))),
    typeof own.initial === "string" &&
      states.length > 0 &&
      field(
        "Initial state",
        select(
          "initial",
          states.map((state) => state.name),
          own.initial,
          set("initial"),
        ),
      ),
    check("restart", "Every clock restarts at every move, as in most papers", own.restart, (yes) =>
      set("restart")(yes && "true"),
    ),
  ];
}

on("outline", () => {
  const { outline } = store;
  if (store.waiting || !outline) return;
  refill(
    byId("model"),
    el("h2", {}, "Clocks and their laws"),
    outline.clocks.map(lawForm),
    adder("clocks", "clock", "g", "general"),
    el("h2", {}, "Measures of your own"),
    outline.measures.map(measureForm),
    adder("measures", "measure", "profit", "availability"),
    el("h2", {}, "The whole model"),
    settings(outline),
  );
});
