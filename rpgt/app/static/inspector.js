// The small form that opens beside a state or a transition.

import { isLocked, paint, placing, scene, shapeOf } from "./canvas.js";
import { button, byId, check, el, field, input, select } from "./dom.js";
import { on } from "./events.js";
import { splitClocks, stateChooser } from "./names.js";
import { current, required } from "./parts.js";
import { refill } from "./refill.js";
import { edit, settled, store } from "./store.js";
import { forgetChosenTiming, timingFields, timingNotes } from "./timing.js";

const form = byId("inspector");

/** Leaving a field submits what has been typed in it. */
function leaveField() {
  if (form.contains(document.activeElement)) document.activeElement.blur();
}

export function choose(part) {
  const left = scene.selected;
  leaveField();
  scene.selected = part;
  forgetChosenTiming();
  paint();
  form.replaceChildren();
  show();
  if (!part) return shapeOf(left)?.focus({ preventScroll: true });
  const first = form.querySelector("[data-first]");
  first?.focus({ preventScroll: true });
  first?.select();
}

export async function connect(source, target) {
  const add = () => ["transition", null, { from: required(source).name, to: required(target).name }];
  if (!(await edit(...placing(), add))) return;
  const added = store.outline.transitions.at(-1);
  await settled();
  choose(added);
}

export function remove(part) {
  choose(null);
  edit(() => {
    const { kind, name, index } = required(part);
    return kind === "state" ? ["rename_state", name, null] : ["remove_transition", index];
  });
}

function pausedClocks(text) {
  const clocks = splitClocks(text);
  return clocks.length ? clocks : null;
}

/** A clock can be named y or n, which would be read as yes or no outside a list. */
function restartedClocks(text) {
  const words = splitClocks(text);
  if (!words.length) return null;
  const isClock = store.outline.clocks.some((clock) => clock.name === words[0]);
  return isClock || words.length > 1 ? words : words[0];
}

function stateFields(state) {
  const set = (fields) => edit(() => ["state", required(state).name, fields]);
  const rename = (next) => {
    const ifRenamed = (change) => () => (next === required(state).name ? null : change());
    const renaming = () => ["rename_state", required(state).name, next];
    edit(...[...placing(), renaming].map(ifRenamed));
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
    field("Name", input("name", state.name, rename)),
    (state.status === "reduced" || state.capacity) &&
      field(
        "Capacity",
        input("capacity", state.capacity, (capacity) => set({ capacity: capacity || null }), { placeholder: "1" }),
      ),
    store.outline.clocks.length > 0 &&
      field(
        "Paused",
        input("paused", state.paused, (text) => set({ paused: pausedClocks(text) }), { placeholder: "some clocks" }),
      ),
    field(
      "Transition",
      stateChooser("onward", "add one, to…", "", (target) => connect(state, target)),
    ),
  ];
}

function arcFields(arc) {
  const set = (fields) => edit(() => ["transition", required(arc).index, fields]);
  const redirect = (target) => edit(() => ["transition", required(arc).index, { to: required(target).name }]);
  return [
    timingFields(arc),
    field("To", stateChooser("to", "choose a state…", arc.to, redirect)),
    field(
      "Event",
      input("event", arc.event, (event) => set({ event: event || null }), { placeholder: "to count it by" }),
    ),
    store.outline.clocks.length > 0 &&
      field(
        "Restarts",
        input("restart", arc.restart, (text) => set({ restart: restartedClocks(text) }), {
          placeholder: "clocks, or yes",
        }),
      ),
    timingNotes(arc),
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
  const item = !isLocked() && current(scene.selected);
  if (!item) leaveField();
  form.hidden = !item;
  if (!item) return;
  const faults = store.problems.filter((problem) => problem.where === item.where);
  refill(
    form,
    el("h2", {}, item.kind === "state" ? `State ${item.name}` : `Transition ${item.from} → ${item.to}`),
    item.kind === "state" ? stateFields(item) : arcFields(item),
    faults.map((fault) => el("p", { class: "note error" }, fault.text)),
    el(
      "div",
      { class: "bar" },
      button("Delete", () => remove(item), { class: "danger", name: "delete" }),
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
on("problems", () => store.waiting || show());
on("opened", show);
on("view", place);
