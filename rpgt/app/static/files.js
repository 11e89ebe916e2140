// Saving, uploads and downloads.

import { call } from "./api.js";
import { ask, button, byId, deliver, el, toast } from "./dom.js";
import { keep } from "./drafts.js";
import { emit, on } from "./events.js";
import { Job, stopButton } from "./jobs.js";
import { downloadText, openSafely } from "./safety.js";
import { request, settled, store } from "./store.js";

const DOWNLOADS = [
  ["Report", "report", { ".docx": "Word", ".tex": "LaTeX", ".html": "HTML" }],
  ["Diagram", "diagram", { ".png": "PNG", ".svg": "SVG", ".pdf": "PDF", ".tex": "TikZ" }],
  ["Formulas", "formulas", { ".xlsx": "Excel", ".m": "MATLAB", ".py": "Python" }],
];
const MOST_BYTES = 64e6;
const downloading = new Job("download");
const uploading = new Job("upload");
// These are the download and the upload that the user is waiting for, if any.
let wantedDownload = null;
let wantedUpload = null;

/** A field that is being typed in counts too. */
async function finished() {
  if (document.activeElement.dataset?.typing) document.activeElement.blur();
  await settled();
}

export async function save(overwrite = false) {
  await finished();
  const { doc } = store;
  const { text } = doc;
  if (doc.stamp) {
    const reply = await call("save", { text, stamp: doc.stamp, overwrite });
    if (reply.error) {
      downloadText();
      return toast(`${doc.name} could not be written, so the model was downloaded instead.\n${reply.error}`);
    }
    if (reply.conflict) return resolveConflict(doc);
    doc.stamp = reply.stamp;
  } else deliver(doc.name, text);
  doc.saved = text;
  keep(doc);
  emit("saved");
}

async function resolveConflict(doc) {
  const answers = ["Download mine", "Overwrite the file", "Open the changed file", "Cancel"];
  const answer = await ask(
    `${doc.name} has changed`,
    "The file was changed outside this page after you opened it.",
    ...answers,
  );
  if (answer === answers[0]) downloadText();
  if (answer === answers[1]) await save(true);
  if (answer !== answers[2]) return;
  const reply = await call("reread");
  if (reply.error) toast(reply.error);
  else openSafely(reply);
}

function abandonDownload(reason) {
  if (!wantedDownload) return;
  downloading.abandon();
  toast(`The ${wantedDownload.noun} was not written, because ${reason}.`);
  wantedDownload = null;
}

async function download(what, suffix) {
  byId("downloads").hidePopover();
  await finished();
  const wanted = { noun: what === "formulas" ? "file of formulas" : what };
  wantedDownload = wanted;
  toast(`Writing the ${what}…`, stopButton("download"));
  const reply = await downloading.run(request({ what, suffix, method: byId("method").value }));
  // An edit that is still waiting makes the file out of date too.
  await settled();
  if (wantedDownload !== wanted) return;
  if (reply.cancelled) return abandonDownload("the work was stopped");
  wantedDownload = null;
  toast(reply.error ?? reply.warnings?.join("\n") ?? "");
  if (reply.file)
    deliver(
      reply.file,
      Uint8Array.from(atob(reply.data), (letter) => letter.charCodeAt(0)),
    );
}

/** A file that is still being read must not replace the model that the user has turned to meanwhile. */
export function abandonUpload() {
  if (!wantedUpload) return;
  uploading.abandon();
  wantedUpload = null;
  toast("");
}

export async function upload(file, time) {
  if (file.size > MOST_BYTES) return toast(`${file.name} is larger than 64 MB, which is the limit for a model file.`);
  wantedUpload = file;
  const data = await new Promise((resolve) => {
    const reader = new FileReader();
    reader.addEventListener("loadend", () => resolve(reader.result?.split("base64,")[1] ?? ""));
    reader.readAsDataURL(file);
  });
  if (wantedUpload !== file) return;
  toast(`Reading ${file.name}…`, stopButton("upload"));
  const reply = await uploading.run({ name: file.name, data, time });
  if (!reply || wantedUpload !== file) return;
  wantedUpload = null;
  toast(reply.warnings?.join("\n") ?? "");
  if (reply.error?.includes("--time") && !time) {
    const answer = await ask(
      "What are the entries of this matrix?",
      "They could be read in two ways.",
      "Rates",
      "Probabilities per step",
    );
    if (answer) await upload(file, answer === "Rates" ? "continuous" : "discrete");
  } else if (reply.error) await ask(`${file.name} cannot be opened`, reply.error, "Close");
  else if (!reply.cancelled) openSafely(reply);
}

byId("downloads").append(
  ...DOWNLOADS.map(([title, what, forms]) =>
    el(
      "div",
      { class: "bar" },
      el("b", {}, title),
      Object.entries(forms).map(([suffix, words]) => button(words, () => download(what, suffix))),
    ),
  ),
);
on("text", () => abandonDownload("the model changed meanwhile"));
on("opened", () => {
  abandonUpload();
  abandonDownload("another model was opened");
});
byId("word").addEventListener("click", () => download("report", ".docx"));
byId("save").addEventListener("click", () => save());
