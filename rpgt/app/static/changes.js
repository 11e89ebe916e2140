// A change in words, so that what the user entered can be shown when the change cannot be made.

function inWords(value) {
  if (value === null) return "(removed)";
  if (Array.isArray(value)) return value.join(", ");
  if (typeof value !== "object") return String(value);
  return Object.entries(value)
    .filter(([, item]) => item !== null)
    .map(([key, item]) => `${key}: ${inWords(item)}`)
    .join(", ");
}

/** The words are empty for a change that holds nothing but a position, since the user typed none of it. */
function describeChange([action, ...details], outline) {
  if (action === "state") {
    const [name, fields] = details;
    return "position" in fields ? "" : `state ${name}: ${inWords(fields)}`;
  }
  if (action === "transition" || action === "remove_transition") {
    const [index, fields = null] = details;
    const arc = outline?.transitions[index];
    const subject = arc ? `transition ${arc.from} -> ${arc.to}` : "new transition";
    return `${subject}: ${inWords(fields)}`;
  }
  const words = details.map(inWords).join(": ");
  return action === "rename_state" ? `name of state ${words}` : words;
}

/** The words are on one line, so that they can be a comment in the YAML. */
export function describeChanges(changes, outline) {
  const descriptions = changes.map((change) => describeChange(change, outline)).filter(Boolean);
  return descriptions.join("; ").replace(/[\s\p{Cc}]+/gu, " ");
}
