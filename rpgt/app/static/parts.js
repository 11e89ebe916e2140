// Gives each state and transition an `id` that lasts from one outline to the next.
//
// A state's name and a transition's index can change while a form for it is open, or while an edit of it is waiting.
// So forms and edits hold the part, and ask for its `current` version when they need its name or index.

const TRANSITION_FIELDS = ["from", "to", "rate", "clock", "after", "probability", "event"];
let states = [];
let transitions = [];
let lastId = 0;

export class MissingPartError extends Error {}

const sameName = (part, earlier) => part.name === earlier.name;
const sameIndex = (part, earlier) => part.index === earlier.index;
const sameFields = (part, earlier) => TRANSITION_FIELDS.every((key) => part[key] === earlier[key]);
const unchanged = (part, earlier) => sameIndex(part, earlier) && sameFields(part, earlier);

/** Each part takes the id of the earlier part that it matches by the first of the `tests`, or else a new id. */
function identifyAll(kind, parts, earlierParts, tests) {
  for (const [index, part] of parts.entries()) Object.assign(part, { kind, index });
  const unmatched = new Set(earlierParts);
  // If nothing was added or removed, a part that matches no other has been edited in its place.
  const allTests = parts.length === earlierParts.length ? [...tests, sameIndex] : tests;
  for (const matches of allTests) {
    for (const part of parts.filter(({ id }) => !id)) {
      const earlier = [...unmatched].find((candidate) => matches(part, candidate));
      part.id = earlier?.id;
      unmatched.delete(earlier);
    }
  }
  for (const part of parts) part.id ??= ++lastId;
  return parts;
}

/** Adds `id`, `kind` and `index` to the parts of a new outline. */
export function identify(outline) {
  states = identifyAll("state", outline.states, states, [sameName]);
  transitions = identifyAll("transition", outline.transitions, transitions, [unchanged, sameFields]);
}

export function forgetParts() {
  states = [];
  transitions = [];
}

/** The part as it is in the newest outline, or nothing if it has been removed. */
export const current = (part) => [...states, ...transitions].find(({ id }) => id === part?.id);

/** As `current`, for an edit that cannot be made without the part. */
export function required(part) {
  const latest = current(part);
  if (latest) return latest;
  const subject = part.kind === "state" ? `State ${part.name}` : `The transition ${part.from} → ${part.to}`;
  throw new MissingPartError(`${subject} is no longer in the model.`);
}
