// What the browser keeps: the trials and the benchmark, and apart from them the reader's place.
import { cellDims, isTimed, LABELS, nearly, PARAMETERS, QUANTITIES, seriesOf, STEPS } from "./arrays.js";
import { MODEL } from "./model.js";
import { changesOf, runWith, state, update, valuesWith } from "./state.js";
import { freeName } from "./trials.js";

export const STORAGE_KEY = `lifecycle:${MODEL.key}`;
const PLACE_KEY = `lifecycle-place:${MODEL.key}`;
const TRIALS_CHECKED = 3;

function stored(key, store = "localStorage") {
  try {
    return JSON.parse(window[store].getItem(key));
  } catch {
    return null; // Saving a trial will say whether anything can be kept.
  }
}

function written(key, value, store = "localStorage") {
  try {
    window[store].setItem(key, JSON.stringify(value));
    return true;
  } catch {
    return false;
  }
}

const isRecord = (kept) => kept?.format === 1 && Array.isArray(kept.trials);
const changesFit = (changes) =>
  Array.isArray(changes) &&
  changes.every((change) => change?.[1] < PARAMETERS.get(change?.[0])?.start.length);

export function restore() {
  const kept = stored(STORAGE_KEY);
  if (isRecord(kept))
    Object.assign(state, {
      trials: kept.trials,
      benchmarkChanges: kept.benchmark,
      adopted: kept.adopted ?? [],
    });
}

export function keep() {
  const { trials, benchmarkChanges: benchmark, adopted } = state;
  state.unsaved = !written(STORAGE_KEY, { format: 1, trials, benchmark, adopted, defaults: MODEL.defaults });
}

// Each tab has its own place. A new tab starts from the latest.
let placeKept = "";
export function keepPlace() {
  const { picks, first, last, step, overSpan, cost, thresholds } = state;
  const changes = changesOf(state.values);
  const place = {
    changes,
    output: state.output?.name,
    picks,
    first,
    last,
    step,
    overSpan,
    cost: String(cost),
    thresholds,
  };
  if (placeKept === (placeKept = JSON.stringify(place))) return;
  for (const store of ["sessionStorage", "localStorage"]) written(PLACE_KEY, place, store);
}

export function restorePlace() {
  const place = stored(PLACE_KEY, "sessionStorage") ?? stored(PLACE_KEY);
  if (!changesFit(place?.changes)) return;
  const { picks, first, last, step, overSpan } = place;
  Object.assign(state, { values: valuesWith(place.changes), cost: Number(place.cost) });
  Object.assign(state.thresholds, place.thresholds);
  if (QUANTITIES.has(place.output))
    Object.assign(state, { output: QUANTITIES.get(place.output), picks, first, last, step, overSpan });
}

function trialFits(trial) {
  const quantity = QUANTITIES.get(trial?.output);
  const dims = quantity && cellDims(quantity);
  return (
    quantity &&
    changesFit(trial.changes) &&
    changesFit(trial.benchmarkChanges ?? []) &&
    trial.values?.length === (isTimed(quantity) ? STEPS.length : 1) &&
    trial.picks?.length === dims.length &&
    trial.picks.every((pick, i) => pick < LABELS.get(dims[i]).length)
  );
}

// Any edit to a graph, even to a note, gives its page another key. These are trials under other keys that
// this page could run. Records from version 0.1 do not say which defaults they had.
export function otherRecords() {
  let keys = [];
  try {
    keys = Object.keys(localStorage).filter((key) => key.startsWith("lifecycle:") && key !== STORAGE_KEY);
  } catch {
    // Nothing is kept.
  }
  const records = keys
    .map((key) => ({ ...stored(key), key }))
    .filter((kept) => isRecord(kept) && (kept.defaults ?? MODEL.defaults) === MODEL.defaults);
  const taken = [...state.adopted, ...records.flatMap((kept) => kept.adopted ?? [])];
  return records
    .map((kept) => ({ ...kept, all: kept.trials.length, trials: kept.trials.filter(trialFits) }))
    .filter((kept) => kept.trials.length && !taken.includes(kept.key));
}

export function adopt(record) {
  for (const trial of record.trials)
    state.trials.push({ ...trial, name: freeName(trial.name), adopted: true });
  state.adopted.push(record.key);
  keep();
}

async function givesTheSame(trial) {
  const values = seriesOf(await runWith(trial.changes), QUANTITIES.get(trial.output), trial.picks);
  return values.every((value, i) => nearly(value, Number(trial.values[i])));
}

// A page with no record of its own takes over one whose newest trials it reproduces.
export async function adoptMatching() {
  for (const record of stored(STORAGE_KEY) ? [] : otherRecords()) {
    const verdicts = await Promise.all(record.trials.slice(0, TRIALS_CHECKED).map(givesTheSame));
    if (verdicts.includes(false) || stored(STORAGE_KEY)) continue;
    if (record.benchmark === null || changesFit(record.benchmark)) state.benchmarkChanges = record.benchmark;
    adopt(record);
    return update();
  }
}
