// Draws the outline's states and transitions, and keeps the view on them.

import { call, server } from "./api.js";
import { byId, el, markup, svg, toast } from "./dom.js";
import { emit, on } from "./events.js";
import { arrow, placeLabels, route, shapePath, sized } from "./geometry.js";
import { current } from "./parts.js";
import { edit, store } from "./store.js";

/** `unit` is the number of pixels in one unit of a state's `position`. `selected` is a state or a transition. */
export const scene = { nodes: [], arcs: [], view: { x: 0, y: 0, k: 1 }, unit: 100, selected: null, bases: [] };
// These sizes in pixels suit the font that canvas.css gives to the tag of an initial state.
const TAG_HEIGHT = 15;
const TAG_LETTER_WIDTH = 6;
// A longer probability would make the tag cover the transitions. The Results tab gives it in full.
const MOST_TAG_LETTERS = 10;
const canvas = byId("canvas");
const sizes = new Map();
let [places, fitted, arranging] = [new Map(), false, false];

export const isLocked = () =>
  Boolean(!store.outline || store.outline.units || store.outline.large || store.unreadable || server.stopped);
export const nodeNamed = (name) => scene.nodes.find((node) => node.name === name);

const words = (name, html) => el("div", { class: "words" }, name && el("b", {}, name), el("span", {}, markup(html)));

function measured(name, html) {
  const key = `${name}\n${html}`;
  if (!sizes.has(key)) {
    byId("ruler").replaceChildren(words(name, html));
    const { width, height } = byId("ruler").firstChild.getBoundingClientRect();
    byId("ruler").replaceChildren();
    sizes.set(key, { w: width / 2 + 1, h: height / 2 + 1 });
  }
  return sizes.get(key);
}

function caption(name, html, { x, y }) {
  const { w, h } = measured(name, html);
  return svg("foreignObject", { x: x - w, y: y - h, width: 2 * w, height: 2 * h }, words(name, html));
}

function group(kind, item, label, attributes, ...children) {
  const chosen = scene.selected?.id === item.id;
  const faults = store.problems.filter((problem) => problem.where === item.where).map((problem) => problem.text);
  const classes = [kind, item.status, chosen && "selected", faults.length && "wrong"].filter(Boolean).join(" ");
  const title = svg("title", {}, [label, ...faults].join("\n"));
  const shared = { class: classes, tabindex: 0, role: "button", "aria-label": label, "data-part": item.id };
  return svg("g", { ...shared, ...attributes }, title, children);
}

/** The text and the half sizes of an initial state's tag. In a mixed start it gives the probability. */
function startTag({ probability }) {
  const shown = probability.length > MOST_TAG_LETTERS ? `${probability.slice(0, MOST_TAG_LETTERS)}…` : probability;
  const text = shown ? `start: ${shown}` : "start";
  return { text, w: (TAG_LETTER_WIDTH * text.length + TAG_HEIGHT) / 2, h: TAG_HEIGHT / 2 };
}

function tagShape(node) {
  const { text, w, h } = node.tag;
  const box = svg("rect", { x: -w, y: -h, width: 2 * w, height: 2 * h, rx: h });
  return svg("g", { class: "start", transform: `translate(0 ${-node.h})` }, box, svg("text", {}, text));
}

function stateShape(node) {
  const label = `State ${node.name}, ${node.status}${node.busy ? ", busy" : ""}${node.tag ? ", initial" : ""}`;
  return group(
    "state",
    node,
    label,
    { transform: `translate(${node.x} ${node.y})`, "data-state": node.name },
    !isLocked() && svg("path", { class: "rim", d: shapePath(node, 7) }),
    svg("path", { class: "shape", d: shapePath(node) }),
    scene.bases.includes(node.name) && svg("path", { class: "base", d: shapePath(node, -3) }),
    caption(node.name, node.markup, { x: 0, y: 0 }),
    node.busy && svg("rect", { class: "tag", x: -17, y: node.h - 8, width: 34, height: 11, rx: 5 }),
    node.busy && svg("text", { class: "busy", y: node.h }, "busy"),
    node.tag && tagShape(node),
  );
}

function arcShape(arc) {
  const [line, head] = arrow(arc.points);
  return group(
    "arc",
    arc,
    `Transition from ${arc.from} to ${arc.to}`,
    { "data-arc": arc.index },
    svg("path", { class: "reach", d: line }),
    svg("path", { class: "line", d: line }),
    svg("path", { class: "head", d: head }),
    caption("", arc.markup, arc.at),
  );
}

export const shapeOf = (part) => part && canvas.querySelector(`[data-part="${part.id}"]`);

/** The state or transition that an element of the diagram belongs to, as it is drawn. */
export function partAt(element) {
  const id = Number(element?.closest?.("[data-part]")?.dataset.part);
  return [...scene.nodes, ...scene.arcs].find((part) => part.id === id);
}

export function paint() {
  const focused = partAt(document.activeElement);
  route(scene.nodes, scene.arcs);
  placeLabels(scene.nodes, scene.arcs);
  byId("states").replaceChildren(...scene.nodes.map(stateShape));
  byId("arcs").replaceChildren(...scene.arcs.map(arcShape));
  shapeOf(focused)?.focus({ preventScroll: true });
}

export function setView(view) {
  const { x, y, k } = Object.assign(scene.view, view);
  byId("world").setAttribute("transform", `translate(${x} ${y}) scale(${k})`);
  emit("view");
}

export function zoom(factor, x = canvas.clientWidth / 2, y = canvas.clientHeight / 2) {
  const { view } = scene;
  const k = Math.min(3, Math.max(0.15, view.k * factor));
  setView({ k, x: x - ((x - view.x) * k) / view.k, y: y - ((y - view.y) * k) / view.k });
}

/** With `onlyIfCut`, a diagram that is wholly in view stays where it is. */
export function fit(onlyIfCut) {
  if (!scene.nodes.length) return setView({ x: 0, y: 0, k: 1 });
  const { x, y, width, height } = byId("world").getBBox();
  const [wide, high, view] = [canvas.clientWidth, canvas.clientHeight, scene.view];
  const [left, top] = [view.x + x * view.k, view.y + y * view.k];
  if (onlyIfCut && left > 0 && top > 0 && left + width * view.k < wide && top + height * view.k < high) return;
  const k = Math.max(0.15, Math.min(1.25, (wide - 30) / width, (high - 110) / height));
  setView({ k, x: wide / 2 - k * (x + width / 2), y: high / 2 + 6 - k * (y + height / 2) });
}

export function position({ x, y }) {
  return [x, -y].map((length) =>
    String(Number((length / scene.unit).toPrecision(9)).toFixed(scene.unit > 5 ? 2 : 0) * 1),
  );
}

/** The change that gives a state its place. There is none if the state has been removed meanwhile. */
function placeAt(node, point) {
  const fields = { position: position(point) };
  return () => (current(node) ? ["state", current(node).name, fields] : null);
}

/** Changes that give these states their places, and every other state too, so that the report draws the same. */
export const placing = (...moved) =>
  scene.nodes.filter((node) => moved.includes(node) || !node.position).map((node) => placeAt(node, node));

export async function arrange(keep) {
  const [{ nodes, arcs }, { doc }] = [scene, store];
  if (!nodes.length || arranging) return;
  arranging = true;
  const reply = await call("arrange", {
    sizes: nodes.map((node) => [node.w, node.h]),
    pairs: arcs.map((arc) => [nodes.indexOf(arc.source), nodes.indexOf(arc.target)]),
  });
  arranging = false;
  if (reply.error) {
    canvas.classList.remove("arranging");
    return toast(reply.error);
  }
  if (doc === store.doc) {
    const stretch = nodes.length <= 8 ? 1.5 : 1;
    places = new Map(reply.places.map(([x, y], index) => [nodes[index].name, { x: x * stretch, y: -y * stretch }]));
    if (keep && !isLocked()) await edit(...nodes.map((node) => placeAt(node, places.get(node.name))));
  }
  fitted = false;
  build();
}

/** Positions have no scale of their own. One is chosen at which the states are apart, and not far apart. */
function unitFor(nodes) {
  const pinned = nodes.filter((node) => node.position);
  const needed = pinned.flatMap((a, index) =>
    pinned.slice(0, index).map((b) => {
      const gap = Math.hypot(a.position[0] - b.position[0], a.position[1] - b.position[1]);
      return gap && (a.w + b.w + 60) / gap;
    }),
  );
  const least = Math.max(0, ...needed);
  return !least || (least > 12 && least < 125) ? 100 : least;
}

export function freeSpot(near, nodes = scene.nodes) {
  for (let step = 0; ; step++) {
    const spot = { x: near.x + 22 * step * Math.cos(step), y: near.y + 22 * step * Math.sin(step) };
    if (!nodes.some((node) => Math.hypot(node.x - spot.x, node.y - spot.y) < node.w + 110)) return spot;
  }
}

function build() {
  const { states = [], transitions = [], initial = [], large, units } = store.outline ?? {};
  const nodes = states.map((state) => {
    const { w, h } = measured(state.name, state.markup);
    const start = initial.find(({ name }) => name === state.name);
    return { ...state, ...sized(state.status, w, h), tag: start && startTag(start) };
  });
  if (!fitted) scene.unit = unitFor(nodes);
  for (const node of nodes) {
    const [x, y] = node.position ?? [];
    Object.assign(node, node.position ? { x: x * scene.unit, y: -y * scene.unit } : places.get(node.name));
  }
  const lost = nodes.filter((node) => node.x === undefined);
  for (const node of lost)
    Object.assign(node, freeSpot(nodes.find((own) => own.x !== undefined) ?? { x: 0, y: 0 }, nodes));
  scene.nodes = nodes;
  scene.arcs = transitions
    .map((arc) => ({ ...arc, ...measured("", arc.markup) }))
    .map((arc) => ({ ...arc, source: nodeNamed(arc.from), target: nodeNamed(arc.to) }))
    .filter((arc) => arc.source && arc.target);
  const unplaced = lost.length > 0 && !nodes.some((node) => node.position);
  if (unplaced) arrange(false);
  canvas.classList.toggle("arranging", unplaced);
  canvas.classList.toggle("stale", Boolean(store.unreadable));
  byId("empty").textContent = large || (nodes.length || !store.outline ? "" : "Click anywhere to add the first state.");
  byId("hint").dataset.instead = units ? "This diagram is built from units. Edit them in the text." : "";
  byId("add").disabled = isLocked();
  paint();
  if (!fitted && store.outline) fit();
  else if (lost.length) fit(true);
  fitted = Boolean(store.outline);
}

/** Lights a path or a circuit, and dims the rest. */
export function light([states, arcs] = [[], []]) {
  for (const shape of canvas.querySelectorAll(".lit")) shape.classList.remove("lit");
  const litArcs = scene.arcs.filter((arc) => arcs.includes(arc.index));
  for (const part of [...states.map(nodeNamed), ...litArcs]) shapeOf(part)?.classList.add("lit");
  canvas.classList.toggle("lighting", states.length > 0);
}

on("opened", () => {
  [places, fitted, scene.selected, scene.bases] = [new Map(), false, null, []];
  build();
});
on("outline", () => store.waiting || build());
on("problems", paint);
new ResizeObserver(() => canvas.clientWidth && scene.nodes.length && fit()).observe(canvas);
