// The replicates behind a mean: which quantities a run holds whole, and their quantiles.
import { QUANTITIES, seriesOf, sizeOf, usualPicks, valueAt } from "./arrays.js";
import { range } from "./elements.js";
import { MODEL } from "./model.js";
import { valueText } from "./numbers.js";
import { FEATURED, FIRST_OUTPUT, PLOTTED } from "./results.js";
import { thresholdOf } from "./risk.js";
import { state } from "./state.js";

const MOST_HELD = 4e6; // values in a run, beyond those that are on show

const sourcesOf = (quantity) => (quantity.kind === "trait" ? [quantity.name, quantity.owner] : [quantity.name]);

export function neededReplicates() {
  if (!MODEL.replicates) return [];
  const output = state.output ?? FIRST_OUTPUT;
  const threshold = output && QUANTITIES.get(thresholdOf(output));
  return [output, threshold, ...FEATURED].filter(Boolean).flatMap(sourcesOf);
}

// What is needed, and as many of the likelier next choices as there is room for.
export function heldReplicates() {
  const held = new Set(neededReplicates());
  let room = MOST_HELD;
  for (const quantity of MODEL.replicates ? [...PLOTTED, ...MODEL.quantities] : []) {
    const size = sizeOf(quantity.dims) * MODEL.replicates.count;
    if (held.has(quantity.name) || size > room) continue;
    room -= size;
    held.add(quantity.name);
  }
  return [...held];
}

export const holds = (run, names) => names.every((name) => run.replicates.has(name));

const worked = new WeakMap();
function once(run, key, compute) {
  if (!worked.has(run)) worked.set(run, new Map());
  const known = worked.get(run);
  if (!known.has(key)) known.set(key, compute());
  return known.get(key);
}

// A series for each replicate, or null if the run does not hold them.
export function replicateSeries(run, quantity, picks = usualPicks(quantity)) {
  if (!run?.replicates || quantity.choices.length || !holds(run, sourcesOf(quantity))) return null;
  const part = (name, replicate) => {
    const size = run.arrays.get(name).length;
    return [name, run.replicates.get(name).subarray(replicate * size, (replicate + 1) * size)];
  };
  const one = (replicate) => ({ arrays: new Map(sourcesOf(quantity).map((name) => part(name, replicate))) });
  return range(MODEL.replicates.count).map((replicate) => seriesOf(one(replicate), quantity, picks));
}

// Of the values that are known, interpolated as numpy's are.
function quantiles(values, shares) {
  const ordered = Float64Array.from(values.filter((value) => !Number.isNaN(value))).sort();
  return shares.map((share) => {
    const place = share * (ordered.length - 1);
    const [low, high] = [ordered[Math.floor(place)], ordered[Math.ceil(place)]];
    return low === high ? (low ?? NaN) : low + (high - low) * (place % 1);
  });
}

// Each band is {title, lower, upper}, the widest first.
export function bandsOf(run, quantity, picks = usualPicks(quantity)) {
  if (!run.replicates) return [];
  return once(run, JSON.stringify([quantity.name, picks]), () => {
    const all = replicateSeries(run, quantity, picks);
    if (!all) return [];
    const ends = all[0].map((_, step) => quantiles(all.map((series) => series[step]), [0.05, 0.95, 0.25, 0.75]));
    const band = (title, i) => ({ title, lower: ends.map((end) => end[i]), upper: ends.map((end) => end[i + 1]) });
    return [band("middle 90%", 0), band("middle 50%", 2)];
  });
}

// "800 to 1,700": where the middle 90% of replicates put the chosen number.
export function intervalText(run, choice) {
  if (!run?.replicates) return "";
  const quantity = QUANTITIES.get(choice.output);
  return once(run, JSON.stringify([choice.output, choice.picks, choice.span ?? choice.step]), () => {
    const values = replicateSeries(run, quantity, choice.picks)?.map((series) => valueAt(series, quantity, choice));
    return values ? quantiles(values, [0.05, 0.95]).map((end) => valueText(quantity, end, 3)).join(" to ") : "";
  });
}
