// Brings a form up to date without replacing its controls.
//
// A reply from the server can arrive at any moment. If the controls were replaced, the user would lose what is being
// typed, a click between its press and its release, or a list that is open.

import { handlerNames } from "./dom.js";

/** Two nodes with the same key are versions of one another. A row is known by the name of its first control. */
function keyOf(node) {
  if (!(node instanceof Element)) return node.nodeName;
  if (node instanceof HTMLOptionElement) return `option ${node.value}`;
  const control = node.matches("[name]") ? node : node.querySelector("[name]");
  return `${node.nodeName} ${control?.getAttribute("name") ?? ""}`;
}

function updateAttributes(node, fresh) {
  for (const name of node.getAttributeNames())
    if (!fresh.hasAttribute(name) && name !== "data-typing") node.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  for (const name of handlerNames) node[name] = fresh[name];
}

function update(node, fresh) {
  if (!(node instanceof Element)) {
    node.textContent = fresh.textContent;
    return;
  }
  // A select forgets its value when its options are moved out, so the value is read first.
  const { value } = fresh;
  updateAttributes(node, fresh);
  updateChildren(node, fresh);
  if (node.matches("input[type=checkbox]")) node.checked = fresh.checked;
  else if (node.matches("select, input[value]:not([data-typing])") && node.value !== value) node.value = value;
}

function discard(node) {
  // Leaving a field submits what has been typed in it, which is then either made or refused with a message.
  if (node.contains(document.activeElement)) document.activeElement.blur();
  node.remove();
}

function updateChildren(parent, freshParent) {
  const unmatched = new Map([...parent.childNodes].map((node) => [node, keyOf(node)]));
  const wanted = [...freshParent.childNodes].map((fresh) => {
    const key = keyOf(fresh);
    const node = [...unmatched.keys()].find((candidate) => unmatched.get(candidate) === key);
    if (!node) return fresh;
    unmatched.delete(node);
    update(node, fresh);
    return node;
  });
  for (const node of unmatched.keys()) discard(node);
  // Moving a node takes away its focus, so one that is in its place is left there.
  for (const [index, node] of wanted.entries()) {
    const occupant = parent.childNodes[index] ?? null;
    if (occupant !== node) parent.insertBefore(node, occupant);
  }
}

/**
 * Gives a form these contents. An input with no `value` attribute keeps whatever is in it.
 *
 * A control that is kept takes the handlers of its new version, so a handler must reach controls through its event.
 */
export function refill(form, ...children) {
  const fresh = document.createElement("div");
  fresh.append(...children.flat(Infinity).filter(Boolean));
  updateChildren(form, fresh);
}
