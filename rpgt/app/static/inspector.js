// The small form that opens beside a state or a transition.

import { isLocked, nodeNamed, paint, placing, scene, shapeOf } from "./canvas.js";
import { button, byId, check, el, field, input, refill, select } from "./dom.js";
import { on } from "./events.js";
import { edit, store } from "./store.js";

const form = byId("inspector");
const WEIGHTS = {
  rate: "A rate",
  clock: "A clock (any law)",
  after: "A chance, then a time",
  probability: "A chance per step",
};
const isDiscrete = () => store.outline.settings.time.toLowerCase() === "discrete";
const names = () => store.outline.states.map((state) => state.name);
const list = (text) => (text ? text.split(/[\s,]+/) : null);
let timing = null; // as chosen in the form, before the text says so

export function choose(part) {
  const left = scene.selected;
  [scene.selected, timing] = [part, null];
  if (form.contains(document.activeElement)) document.activeElement.blur();
  paint();
  form.replaceChildren();
  show();
  if (!part) return shapeOf(left)?.focus({ preventScroll: true });
  const first = form.querySelector("[data-first]");
  first?.focus({ preventScroll: true });
  first?.select();
}

export async function connect(from, to) {
  const done = await edit(...placing(), ["transition", null, { from, to }]);
  if (done) choose({ arc: store.outline.transitions.length - 1 });
}

export function remove(part) {
  choose(null);
  edit("state" in part ? ["rename_state", part.state, null] : ["remove_transition", part.arc]);
}

function stateFields(state) {
  const { name } = state;
  const set = (fields) => edit(["state", name, fields]);
  const rename = async (next) => {
    if (next === name) return;
    const chosen = scene.selected;
    if (chosen?.state === name) chosen.next = next;
    await edit(...placing(), ["rename_state", name, next]);
  };
  return [
    field(
      "Label",
      input("label", state.label, (label) => set({ label: label || null }), {
        "data-first": true,
        placeholder: "text, or $A_1$",
      }),
    ),
    field(
      "Status",
      select("status", store.choices.statuses, state.status, (status) => set({ status })),
    ),
    check("busy", "The server is busy", state.busy, (busy) => set({ busy: busy ? "true" : null })),
    field("Name", input("name", name, rename)),
    (state.status === "reduced" || state.capacity) &&
      field(
        "Capacity",
        input("capacity", state.capacity, (capacity) => set({ capacity: capacity || null }), { placeholder: "1" }),
      ),
    store.outline.clocks.length > 0 &&
      field(
        "Paused",
        input("paused", state.paused, (text) => set({ paused: list(text) }), { placeholder: "some clocks" }),
      ),
    field(
      "Transition",
      select("onward", [["", "add one, to…"], ...names()], "", (to) => to && connect(name, to)),
    ),
  ];
}

function arcFields(arc, index) {
  const set = (fields) => edit(["transition", index, fields]);
  const kinds = isDiscrete() ? ["probability", "after"] : ["rate", "clock", "after"];
  const kind = timing ?? ["after", "clock", "rate"].find((key) => key in arc) ?? kinds[0];
  const none = { rate: null, clock: null, after: null, ...(kind === "rate" && { probability: null }) };
  const switchTo = (next) => {
    timing = next;
    show();
  };
  const [label, placeholder] = { rate: ["Rate", "2*lambda"], probability: ["Chance", "p"] }[kind] ?? ["Clock", "g"];
  const timed = kind === "clock" || kind === "after";
  return [
    field(
      label,
      input(kind, arc[kind], (text) => set({ ...none, [kind]: text || null }), { "data-first": true, placeholder }),
    ),
    timed &&
      field(
        "Chance",
        input("probability", arc.probability, (text) => set({ probability: text || null }), { placeholder: "1" }),
      ),
    field(
      "Timed by",
      select(
        "timing",
        kinds.map((key) => [key, WEIGHTS[key]]),
        kind,
        switchTo,
      ),
    ),
    field(
      "To",
      select("to", names(), arc.to, (to) => set({ to })),
    ),
    field(
      "Event",
      input("event", arc.event, (event) => set({ event: event || null }), { placeholder: "to count it by" }),
    ),
    store.outline.clocks.length > 0 &&
      field(
        "Restarts",
        input("restart", arc.restart, (text) => set({ restart: text.includes(",") ? list(text) : text || null }), {
          placeholder: "clocks, or yes",
        }),
      ),
  ];
}

/** Beside its part if there is room, or else under or over it. */
function place() {
  const shape = shapeOf(scene.selected);
  if (!shape || form.hidden) return;
  const [own, board] = [shape.getBoundingClientRect(), byId("board").getBoundingClientRect()];
  const [wide, high] = [form.offsetWidth, form.offsetHeight];
  const within = (value, most) => `${Math.max(8, Math.min(value, most - 8))}px`;
  const left = [own.right + 8, own.left - wide - 8].find((x) => x > board.left && x + wide < board.right);
  const stacked = own.bottom + high + 16 < board.bottom ? own.bottom + 8 : own.top - high - 8;
  form.style.left = within((left ?? own.left + (own.width - wide) / 2) - board.left, board.width - wide);
  form.style.top = within((left ? own.top + (own.height - high) / 2 : stacked) - board.top, board.height - high);
}

function show() {
  const part = scene.selected;
  if (part?.next && !nodeNamed(part.state) && nodeNamed(part.next)) {
    part.state = part.next;
    paint();
  }
  const item = part && !isLocked() && ("state" in part ? nodeNamed(part.state) : store.outline.transitions[part.arc]);
  form.hidden = !item;
  if (!item) return;
  const faults = store.problems.filter((problem) => problem.where === item.where);
  refill(
    form,
    el("h2", {}, "state" in part ? `State ${item.name}` : `Transition ${item.from} → ${item.to}`),
    "state" in part ? stateFields(item) : arcFields(item, part.arc),
    faults.map((fault) => el("p", { class: "note error" }, fault.text)),
    el(
      "div",
      { class: "bar" },
      button("Delete", () => remove(part), { class: "danger", name: "delete" }),
      el("span", { class: "gap" }),
      button("Done", () => choose(null), { name: "done" }),
    ),
  );
  place();
}

form.addEventListener("keydown", (event) => {
  const entered = event.key === "Enter" && event.target.matches("input");
  if (event.key === "Escape" && event.target.dataset.typing) {
    event.target.value = event.target.defaultValue;
    event.target.removeAttribute("data-typing");
  }
  if (entered || event.key === "Escape") {
    event.preventDefault();
    choose(null);
  }
});
on("outline", () => store.waiting || show());
on("problems", show);
on("opened", show);
on("view", place);
