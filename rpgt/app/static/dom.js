// Elements. Strings always become text; only `markup` reads HTML, and only the server's.

export const byId = (id) => document.getElementById(id);

/** The names of the handlers, such as "onclick", that any element has been given. */
export const handlerNames = new Set();

function filled(node, attributes, children) {
  for (const [key, value] of Object.entries(attributes)) {
    if (key.startsWith("on")) {
      handlerNames.add(key);
      node[key] = value;
    } else if (value !== false && value != null) node.setAttribute(key, value === true ? "" : value);
  }
  node.append(...children.flat(3).filter(Boolean));
  return node;
}

export const el = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

export function markup(html) {
  const holder = document.createElement("template");
  holder.innerHTML = html;
  return holder.content;
}

export const button = (text, onclick, attributes = {}) =>
  el("button", { type: "button", onclick, ...attributes }, text);

export const field = (label, control) => el("label", { class: "field" }, el("span", {}, label), control);

/** `kind` is "error", "warning", or empty for plain information. */
export const note = (kind, text) => el("p", { class: `note ${kind}` }, text);

export const listPairs = (pairs) => pairs.map(([key, value]) => `${key} = ${value}`).join(", ");

export const input = (name, value, onchange, attributes = {}) =>
  el("input", {
    name,
    value: value ?? "",
    autocomplete: "off",
    spellcheck: "false",
    onchange: (event) => onchange?.(event.target.value.trim()),
    ...attributes,
  });

export const check = (name, label, checked, onchange) =>
  el(
    "label",
    { class: "check" },
    el("input", { type: "checkbox", name, checked, onchange: (event) => onchange(event.target.checked) }),
    label,
  );

/** An option is a value, or a value and its words. */
export function select(name, options, value, onchange, attributes = {}) {
  const pairs = options.map((option) => (Array.isArray(option) ? option : [option, option]));
  return el(
    "select",
    { name, onchange: (event) => onchange?.(event.target.value), ...attributes },
    pairs.map(([key, words]) => el("option", { value: key, selected: key === value }, words)),
  );
}

// The browser reports no change if the text ends as it began, so leaving the field or Enter must end the typing.
function settle({ target }) {
  if (target.dataset?.typing) target.dispatchEvent(new Event("change", { bubbles: true }));
}
document.addEventListener("input", ({ target }) => target.type === "text" && target.setAttribute("data-typing", "yes"));
document.addEventListener("change", ({ target }) => target.removeAttribute("data-typing"), true);
document.addEventListener("focusout", settle);
document.addEventListener("keyup", (event) => event.key === "Enter" && settle(event));
document.addEventListener("submit", (event) => event.preventDefault());

export function deliver(name, content) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

let fading;
export function toast(text, ...extras) {
  clearTimeout(fading);
  const box = byId("toast");
  box.hidden = !text;
  box.replaceChildren(el("span", {}, text), ...(extras.length ? extras : [button("Close", () => toast(""))]));
  if (!extras.length) fading = setTimeout(() => toast(""), 12000);
}

/** Resolves to the answer that was chosen, or to nothing. */
export function ask(title, text, ...answers) {
  const dialog = byId("question");
  const choice = (answer, index) => button(answer, () => dialog.close(answer), { class: index ? null : "primary" });
  dialog.replaceChildren(el("h2", {}, title), el("p", {}, text), el("div", { class: "bar" }, answers.map(choice)));
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue), { once: true }));
}
