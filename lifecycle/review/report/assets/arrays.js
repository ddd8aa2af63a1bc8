// Parameters and quantities are flat arrays over their `dims`, of which time is always the first.
import { joined, listed, range, spaced } from "./elements.js";
import { MODEL } from "./model.js";

export const LABELS = new Map(Object.entries(MODEL.labels));
const NAMES = new Map(Object.entries(MODEL.names));
export const namesOf = (dim) => NAMES.get(dim) ?? LABELS.get(dim); // as they are shown
export const TIME = MODEL.time.name;
export const STEPS = LABELS.get(TIME);
const byName = (items) => new Map(items.map((item) => [item.name, item]));
export const PARAMETERS = byName(MODEL.parameters);
export const QUANTITIES = byName(MODEL.quantities);
export const ENTRIES = byName(MODEL.entries);

for (const parameter of MODEL.parameters) {
  parameter.start = Float64Array.from(parameter.start, Number);
  parameter.declared = Float64Array.from(parameter.declared ?? parameter.start, Number);
  parameter.range &&= parameter.range.map(Number);
}

export const isTimed = (item) => item.dims[0] === TIME;
export const cellDims = (item) => item.dims.filter((dim) => dim !== TIME);
// One that sets a delay leaves no trace in the compiled model, so it is taken to affect everything.
export const affects = (parameter, quantity) =>
  !!parameter.fixed || quantity.parameters.includes(MODEL.parameters.indexOf(parameter));
export const sizeOf = (dims) => dims.reduce((size, dim) => size * LABELS.get(dim).length, 1);
export const same = (a, b) => a === b || (Number.isNaN(a) && Number.isNaN(b));
export const nearly = (a, b) => same(a, b) || Math.abs(a - b) <= 1e-9 * Math.abs(b);
export const isUniform = (values) => values.every((value) => same(value, values[0]));

export function positionsOf(dims, cell) {
  const positions = [];
  for (const dim of [...dims].reverse()) {
    positions.unshift(cell % LABELS.get(dim).length);
    cell = Math.floor(cell / LABELS.get(dim).length);
  }
  return positions;
}

// "natural, age 3". A position of -1 stands for all of a dimension's labels, and is left out.
function placeText(dims, positions) {
  const word = (dim, i) =>
    (MODEL.wordy.includes(dim) || NAMES.has(dim) || dim === "date" ? "" : `${spaced(dim)} `) + namesOf(dim)[i];
  return dims.flatMap((dim, i) => (positions[i] < 0 ? [] : [word(dim, positions[i])])).join(", ");
}

export const cellText = (dims, cell) => placeText(dims, positionsOf(dims, cell));
// A total over labels means something for fish, but seldom for a formula that has none in it.
export const pools = (quantity) => !quantity.choices.length && (quantity.kind !== "formula" || quantity.onFish);
export const usualPicks = (quantity) => cellDims(quantity).map(() => (pools(quantity) ? -1 : 0));
export const overTimeWord = (quantity) => (quantity.addsUp && !quantity.standing ? "total" : "mean");
export const poolWord = (quantity) =>
  quantity.addsUp ? "total" : quantity.kind === "trait" ? "mean per fish" : "mean";

export function poolText(quantity, picks) {
  const pooled = [...quantity.pooled, ...cellDims(quantity).filter((_, i) => picks[i] < 0)].map(spaced);
  return pooled.length ? `${poolWord(quantity)} over ${listed(pooled)}` : "";
}

export const pickText = (quantity, picks) =>
  joined("; ", placeText(cellDims(quantity), picks), poolText(quantity, picks));

// A series in one step, or its total or mean over a span, without any missing steps.
export function valueAt(values, quantity, { step, span }) {
  if (!span) return values[step];
  const known = values.slice(span[0], span[1] + 1).filter((value) => !Number.isNaN(value));
  const total = known.length ? known.reduce((sum, value) => sum + value) : NaN;
  return overTimeWord(quantity) === "total" ? total : total / known.length;
}

// One value for each step, or just one. Counts add up over the labels that are not picked; the rest average.
export function seriesOf(run, quantity, picks = usualPicks(quantity)) {
  const dims = cellDims(quantity);
  let cells = [0];
  dims.forEach((dim, i) => {
    const size = LABELS.get(dim).length;
    cells = cells.flatMap((cell) => (picks[i] < 0 ? range(size, cell * size) : [cell * size + picks[i]]));
  });
  const values = run.arrays.get(quantity.name);
  const weights = quantity.kind === "trait" && cells.length > 1 ? run.arrays.get(quantity.owner) : null;
  const stride = sizeOf(dims);
  return range(values.length / stride).map((step) => {
    let total = 0;
    let count = 0;
    for (const cell of cells) {
      const weight = weights ? weights[step * stride + cell] : 1;
      if (weight !== 0) total += weight * values[step * stride + cell];
      count += weight;
    }
    return quantity.addsUp ? total : total / count;
  });
}
