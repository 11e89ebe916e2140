// A value and a slider for each parameter.

import { byId, el, input, markup } from "./dom.js";
import { on } from "./events.js";
import { refill } from "./refill.js";
import { edit, store, stream } from "./store.js";

const box = byId("parameters");
let [centres, gesture, held] = [new Map(), 0, false];

/** A slider spans a factor of ten each way, and from zero it runs evenly to one. */
function scale(name, value) {
  const known = centres.get(name);
  const centre = known && value / known >= 0.1 && value / known <= 10 ? known : value;
  centres.set(name, centre);
  if (!centre) return [0, (step) => step / 200];
  return [100 + 100 * Math.log10(value / centre), (step) => centre * 10 ** (step / 100 - 1)];
}

function slider(name, value) {
  const [step, valueAt] = scale(name, value);
  const move = (event) => {
    const text = event.target.closest(".parameter").querySelector("input");
    text.value = String(Number(valueAt(Number(event.target.value)).toPrecision(3)));
    stream(`${name} ${gesture}`, ["define", "parameters", name, text.value]);
  };
  return el("input", {
    type: "range",
    name: `slider ${name}`,
    min: 0,
    max: 200,
    value: Math.round(step),
    "aria-label": `Slider for ${name}`,
    "aria-valuetext": value,
    oninput: move,
    onchange: () => gesture++,
    onpointerdown: () => {
      held = true;
    },
  });
}

function row({ name, value, markup: symbol, where }) {
  const wrong = store.problems.some((problem) => problem.where === where);
  const text = input(`value ${name}`, value, (next) => edit(["define", "parameters", name, next]), {
    "aria-label": `Value of ${name}`,
    placeholder: "value?",
    class: wrong ? "wrong" : value ? null : "asking",
  });
  const plain = /^[-+]?[\d.]+(e[-+]?\d+)?$/i.test(value) && Number.isFinite(Number(value));
  text.classList.toggle("wide", Boolean(value) && !plain);
  return el(
    "div",
    { class: "parameter" },
    el("span", { title: name }, markup(symbol)),
    text,
    plain && slider(name, Number(value)),
  );
}

function show() {
  if (held || store.waiting) return;
  const rows = (store.outline?.parameters ?? []).map(row);
  refill(box, rows.length ? rows : el("p", { class: "none" }, "A name that you type in a rate appears here."));
}

for (const ending of ["pointerup", "pointercancel"])
  document.addEventListener(ending, () => {
    if (!held) return;
    held = false;
    setTimeout(show);
  });
on("opened", () => {
  centres = new Map();
});
on("outline", show);
on("problems", show);
