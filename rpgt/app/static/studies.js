// The model's own studies, and forms for sweeps, curves over time, sensitivity and the optimum.

import { button, byId, el, field, input, markup, select } from "./dom.js";
import { on } from "./events.js";
import { Job } from "./jobs.js";
import { refill } from "./refill.js";
import { titleOf } from "./results.js";
import { isCurrent, request, settled, store } from "./store.js";

const KINDS = { sweep: "Sweep", transient: "Over time", sensitivity: "Sensitivity", optimize: "Optimum" };
const [form, finding] = [byId("study"), byId("finding")];
const [status, outdated] = [el("span", { class: "status" }), el("span", { class: "status" })];
const studying = new Job("study", status);
let [kind, given, shownKey] = ["sweep", {}, null];
// This is the key of the outline that the latest study was started for.
let startedKey = null;

/** What can be varied, with its value where that is a plain number. */
function settings() {
  const { parameters, clocks } = store.outline;
  const parts = clocks.flatMap((clock) =>
    Object.entries(clock.arguments ?? {}).map(([key, value]) => [`${clock.name}.${key}`, value]),
  );
  return new Map(
    [...parameters.map((own) => [own.name, own.value]), ...parts].map(([name, value]) => [name, Number(value) || 1]),
  );
}

function fields() {
  const known = settings();
  const entered = given[kind] ?? {};
  given[kind] = entered;
  // A range suits only the parameter that it was typed for, so it is remembered for each parameter.
  const subjects = { low: "parameter", high: "parameter", values: "second" };
  entered.parameter = known.has(entered.parameter) ? entered.parameter : [...known.keys()][0];
  const text = (label, key, start, more) => {
    const place = key in subjects ? `${key} ${entered[subjects[key]]}` : key;
    const enter = (value) => {
      entered[place] = value;
    };
    return field(label, input(key, entered[place] ?? start, enter, more));
  };
  const pick = (label, key, options) => {
    const choose = (value) => {
      entered[key] = value;
      show();
    };
    return field(label, select(key, options, entered[key], choose));
  };
  const around = (name, ...factors) => factors.map((factor) => Number((known.get(name) * factor).toPrecision(3)) || 0);
  const [low, high] = around(entered.parameter, 0.5, 2).sort((a, b) => a - b);
  const first = kind === "transient" ? ["reliability", "availability"] : ["availability", "mtsf"];
  const ownMeasures = store.outline.measures.map((measure) => measure.name);
  const hasVtsf = kind !== "transient" && !ownMeasures.includes("vtsf");
  const measures = [...first, "unavailability", "busy", "visits", ...(hasVtsf ? ["vtsf"] : []), ...ownMeasures];
  const measure = pick(
    "Measure",
    "measure",
    measures.map((name) => [name, name === "reliability" ? "Reliability" : titleOf(name)]),
  );
  const range = [pick("Over", "parameter", [...known.keys()]), text("From", "low", low), text("To", "high", high)];
  const repeatedFor = (label) => [
    pick(label, "second", [["", "none"], ...known.keys()]),
    known.has(entered.second) && text("Of these values", "values", around(entered.second, 0.5, 1, 2).join(",")),
  ];
  if (kind === "sensitivity") return [measure, ...repeatedFor("A column for each")];
  if (kind === "transient")
    return [measure, text("Until", "until", 100), text("Points", "count", 101), ...repeatedFor("A curve for each")];
  if (kind === "optimize")
    return [
      measure,
      pick("Goal", "goal", [
        ["maximize", "largest"],
        ["minimize", "smallest"],
      ]),
      range,
      text("Subject to", "limit", "", { placeholder: "mtsf >= 100" }),
    ];
  return [measure, range, text("Points", "count", 16), ...repeatedFor("A curve for each")];
}

function mark() {
  const stale = shownKey !== null && !isCurrent(shownKey);
  finding.classList.toggle("stale", stale);
  outdated.textContent = stale ? "The model has changed. Run it again." : "";
}

/** `question` gives what is asked of the server. It is called once the model's latest changes have arrived. */
async function run(question) {
  await settled();
  const { key } = store.outline;
  startedKey = key;
  const asked = question();
  finding.replaceChildren();
  shownKey = null;
  mark();
  const reply = await studying.run(request(asked));
  if (!reply) return;
  const notes = (reply.warnings ?? []).map((text) => el("p", { class: "note warning" }, text));
  if (reply.cancelled) finding.replaceChildren(el("p", { class: "none" }, "Stopped."));
  else if (reply.error) finding.replaceChildren(el("p", { class: "note error" }, reply.error));
  else {
    const command = el(
      "div",
      { class: "command" },
      el("span", {}, "To repeat this with the saved model:"),
      el("code", {}, reply.command),
    );
    finding.replaceChildren(...notes, markup(reply.html));
    const plot = finding.querySelector("figure");
    if (plot) plot.after(command);
    else finding.append(command);
  }
  shownKey = key;
  mark();
}

function stopIfOutdated() {
  const isOutdated = Boolean(store.unreadable) || startedKey !== store.outline?.key;
  if (isOutdated && studying.abandon())
    finding.replaceChildren(el("p", { class: "none" }, "The study was stopped because the model changed."));
}

/** A button for each study that the model declares, beside its caption or else its kind. */
function declaredStudies() {
  const { studies } = store.outline;
  if (!studies.length) return null;
  const row = (study) =>
    el(
      "li",
      {},
      button(study.name, () => run(() => ({ declared: study.name })), { name: `declared ${study.name}` }),
      el("span", {}, study.markup ? markup(study.markup) : study.kind),
    );
  return [
    el("h2", {}, "The model's studies"),
    el("ul", { class: "declared" }, studies.map(row)),
    el("h2", {}, "Another study"),
  ];
}

function show() {
  if (!store.outline) return;
  const chooser = ([key, words]) =>
    button(
      words,
      () => {
        studying.abandon();
        [kind, shownKey] = [key, null];
        finding.replaceChildren();
        show();
      },
      { name: `study ${key}`, "aria-pressed": String(key === kind) },
    );
  refill(
    form,
    declaredStudies(),
    el("div", { class: "bar" }, Object.entries(KINDS).map(chooser)),
    el("div", { class: "grid" }, fields()),
    el("div", { class: "bar" }, el("button", { class: "primary", name: "run" }, "Run"), status, outdated),
  );
  mark();
}

const filledIn = () => ({ kind, form: { parameter: "", ...Object.fromEntries(new FormData(form)) } });
form.addEventListener("submit", () => run(filledIn));
on("pending", mark);
on("outline", stopIfOutdated);
on("outline", () => store.waiting || show());
on("opened", () => {
  studying.abandon();
  [given, shownKey] = [{}, null];
  finding.replaceChildren();
});
