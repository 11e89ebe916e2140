// What a tab remembers across a reload: the model that it has open.
//
// The tab's storage cannot be used if cookies are blocked, or if the model is too large for it. The tab's entry in the
// history then takes its place. Browsers limit how often that may be written, so it is not written at every edit, and
// the latest text comes from the recovery file.

const KEY = `rpgt${location.pathname}`;

/** Gives the result of an action, or nothing if the browser refuses it. */
function attempt(action) {
  try {
    return action();
  } catch {
    return undefined;
  }
}

export function remember({ id, name, text, saved, stamp }) {
  const memory = { id, name, text, saved, stamp };
  const stored = attempt(() => {
    // If the new text is too large, an older text must not be left behind.
    sessionStorage.removeItem(KEY);
    sessionStorage.setItem(KEY, JSON.stringify(memory));
    return true;
  });
  if (stored) return;
  const entry = history.state;
  if (entry?.id !== id || entry.saved !== saved || entry.stamp !== stamp)
    attempt(() => history.replaceState(memory, ""));
}

/** The model that this tab had open before it was reloaded or duplicated, if there was one. */
export function remembered(drafts) {
  const stored = attempt(() => JSON.parse(sessionStorage.getItem(KEY)));
  if (stored) return stored;
  const entry = history.state;
  if (!entry) return null;
  const draft = drafts.find(({ id }) => id === entry.id);
  return { ...entry, text: draft?.text ?? entry.saved ?? entry.text };
}
