// The mouse and the keyboard on the canvas.

import { arrange, fit, freeSpot, isLocked, paint, partAt, placing, position, scene, setView, zoom } from "./canvas.js";
import { byId } from "./dom.js";
import { arrow, holds } from "./geometry.js";
import { choose, connect, remove } from "./inspector.js";
import { edit, settled, store } from "./store.js";

const canvas = byId("canvas");
const STEPS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };
let drag = null;
let adding = Promise.resolve();

const nodeWithId = (id) => scene.nodes.find((node) => node.id === id);

function pointOf({ clientX, clientY }) {
  const [{ left, top }, { x, y, k }] = [canvas.getBoundingClientRect(), scene.view];
  return { x: (clientX - left - x) / k, y: (clientY - top - y) / k };
}

function addState(point, andEdit) {
  adding = adding.then(settled).then(async () => {
    if (isLocked()) return;
    let number = 0;
    while (store.outline.states.some((state) => state.name === String(number))) number++;
    const name = String(number);
    const done = await edit(...placing(), ["state", name, { position: position(point) }]);
    if (done && andEdit) choose(store.outline.states.find((state) => state.name === name));
  });
}

function addInView() {
  const { left, top, width, height } = canvas.getBoundingClientRect();
  addState(freeSpot(pointOf({ clientX: left + width / 2, clientY: top + height / 2 })), true);
  adding.then(() => fit(true));
}

canvas.addEventListener("pointerdown", (event) => {
  if (event.button) return;
  const part = partAt(event.target);
  const node = !isLocked() && part?.kind === "state" ? part : null;
  const wiring = event.target.classList.contains("rim");
  drag = { part, id: node?.id, wiring, event, home: { ...(node ?? scene.view) }, open: scene.selected };
  canvas.setPointerCapture(event.pointerId);
});

canvas.addEventListener("pointermove", (event) => {
  if (!drag) return;
  const [dx, dy] = [event.clientX - drag.event.clientX, event.clientY - drag.event.clientY];
  drag.moved ||= Math.hypot(dx, dy) > 4;
  if (!drag.moved) return;
  const [node, point, { home }] = [nodeWithId(drag.id), pointOf(event), drag];
  if (!node) return setView({ x: home.x + dx, y: home.y + dy });
  drag.left ||= !holds(home, point, 16);
  drag.onto = scene.nodes.find((other) => (other !== node || (drag.wiring && drag.left)) && holds(other, point, 12));
  const wired = drag.wiring || drag.onto;
  drag.place = { x: home.x + (wired ? 0 : dx / scene.view.k), y: home.y + (wired ? 0 : dy / scene.view.k) };
  Object.assign(node, drag.place);
  byId("wire").setAttribute("d", wired ? arrow([home, point]).join("") : "");
  paint();
});

function endDrag() {
  const ended = drag;
  drag = null;
  byId("wire").setAttribute("d", "");
  return ended ?? {};
}

canvas.addEventListener("pointercancel", endDrag);
canvas.addEventListener("pointerup", (event) => {
  const { event: began, part, id, place, moved, onto, wiring, open } = endDrag();
  if (!began) return;
  const node = nodeWithId(id);
  if (!moved && (part || open)) choose(part ?? null);
  else if (!moved) addState(pointOf(event));
  else if (onto) connect(part, onto);
  else if (node && !wiring) {
    // If a reply has redrawn the diagram since the mouse last moved, the state is back in its old place.
    Object.assign(node, place);
    edit(...placing(node));
  }
});

canvas.addEventListener(
  "wheel",
  (event) => {
    event.preventDefault();
    const { left, top } = canvas.getBoundingClientRect();
    zoom(Math.exp(-event.deltaY / 600), event.clientX - left, event.clientY - top);
  },
  { passive: false },
);

canvas.addEventListener("keydown", (event) => {
  const part = partAt(event.target);
  const node = part?.kind === "state" && part;
  if (part && (event.key === "Enter" || event.key === " ")) choose(part);
  else if (isLocked()) return;
  else if (part && (event.key === "Delete" || event.key === "Backspace")) remove(part);
  else if (node && event.key in STEPS) {
    const [x, y] = STEPS[event.key];
    Object.assign(node, { x: node.x + 20 * x, y: node.y + 20 * y });
    paint();
    edit(...placing(node));
  } else return;
  event.preventDefault();
});

document.addEventListener("keydown", (event) => {
  if (
    byId("editor").hidden ||
    event.ctrlKey ||
    event.metaKey ||
    event.target.closest("input, textarea, select, dialog")
  )
    return;
  const actions = { n: addInView, f: () => fit(), "+": () => zoom(1.2), "-": () => zoom(1 / 1.2) };
  actions[event.key.toLowerCase()]?.();
});

byId("add").addEventListener("click", addInView);
byId("arrange").addEventListener("click", () => arrange(true));
byId("fit").addEventListener("click", () => fit());
byId("in").addEventListener("click", () => zoom(1.2));
byId("out").addEventListener("click", () => zoom(1 / 1.2));
