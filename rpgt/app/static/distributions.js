// Carries the arguments of one distribution over to another.
//
// A distribution has a `family` and its `arguments` by name. Each family has `slots`: a slot lists the arguments of
// which exactly one must be given, such as the mean or the rate. A family that `shifts` also takes a location.

// The example value is 1, except for these arguments, for which 1 would be invalid or degenerate.
const EXAMPLES = { high: "2", p: "0.5", q: "0.5", correlation: "0.5", survival: "exp(-t)" };
// The mean of these families is the number of stages divided by the rate. An exponential time has one stage.
const STAGES = { exponential: null, erlang: "stages", gamma: "shape" };
// The value of a deterministic time is its mean.
const MEANS = ["mean", "value"];

export function writeDistribution(family, pairs) {
  if (!pairs.length) return family;
  return `${family}(${pairs.map(([key, value]) => `${key}=${value}`).join(", ")})`;
}

function bracketed(expression) {
  const isNameOrNumber = /^(\p{L}[\p{L}\p{N}_]*|[\d.]+)$/u.test(expression);
  return isNameOrNumber ? expression : `(${expression})`;
}

/** The mean as an expression, with the arguments that it is made of, if it is that simple. */
function meanOf({ family, arguments: given }) {
  const key = MEANS.find((candidate) => candidate in given);
  if (key) return { expression: given[key], uses: [key] };
  if (!(family in STAGES)) return null;
  const stages = STAGES[family];
  if (!stages) return { expression: `1/${bracketed(given.rate)}`, uses: ["rate"] };
  return { expression: `${bracketed(given[stages])}/${bracketed(given.rate)}`, uses: [stages, "rate"] };
}

/** The `pair` for a slot, with the arguments of the source that it `uses`. */
function fillSlot(slot, source, earlier) {
  const shared = slot.find((key) => key in source.arguments);
  if (shared) return { pair: [shared, source.arguments[shared]], uses: [shared] };
  const restored = slot.find((key) => key in earlier);
  if (restored) return { pair: [restored, earlier[restored]], uses: [] };
  const mean = meanOf(source);
  const meanKey = slot.find((key) => MEANS.includes(key));
  if (mean && meanKey) return { pair: [meanKey, mean.expression], uses: mean.uses };
  return { pair: [slot[0], EXAMPLES[slot[0]] ?? "1"], uses: [], isExample: true };
}

/**
 * The `source` distribution as one of another family. `earlier` has the arguments that the clock last had in that one.
 *
 * Gives its `text`, the arguments of the source that are `leftOut`, and the arguments that are only `examples`.
 */
export function convert(source, family, earlier, families) {
  const filled = families[family].slots.map((slot) => fillSlot(slot, source, earlier));
  const { location } = families[source.family].shifts ? source.arguments : earlier;
  if (location && families[family].shifts) filled.push({ pair: ["location", location], uses: ["location"] });
  const used = filled.flatMap(({ uses }) => uses);
  const pairs = filled.map(({ pair }) => pair);
  return {
    text: writeDistribution(family, pairs),
    leftOut: Object.entries(source.arguments).filter(([key]) => !used.includes(key)),
    examples: filled.filter(({ isExample }) => isExample).map(({ pair }) => pair),
  };
}
