// What the reader has chosen.
// A set of changes lists [parameter, cell, value] wherever an input differs from the page's defaults.
import { cellText, PARAMETERS, same, STEPS, TIME } from "./arrays.js";
import { counted, spaced } from "./elements.js";
import { showChanges } from "./inputs.js";
import { render } from "./main.js";
import { MODEL } from "./model.js";
import { setBusy } from "./notices.js";
import { valueText, withUnit } from "./numbers.js";
import { datedCellText } from "./periods.js";
import { runModel } from "./runner.js";
import { heldReplicates, holds, neededReplicates } from "./spread.js";
import { keepPlace } from "./storage.js";

export const state = {
  values: valuesWith([]),
  run: null, // the latest finished run, with its `changes`
  benchmark: null, // a run, or null when there is none
  benchmarkChanges: [],
  trials: [],
  adopted: [], // the keys of other pages whose trials are among them
  loaded: null, // the trial that was loaded last
  unsaved: false, // the browser refused to keep them
  failure: "",
  busy: false,
  output: null,
  picks: [],
  first: 0,
  last: STEPS.length - 1,
  step: STEPS.length - 1,
  overSpan: TIME !== "year", // one day or month says little of a season
  page: 0, // of the span, in a table
  cost: 1,
  thresholds: Object.create(null), // by output
  view: "results",
  printing: false,
};

export function changesOf(values) {
  const changes = [];
  for (const parameter of MODEL.parameters) {
    values.get(parameter.name).forEach((value, cell) => {
      if (!same(value, parameter.start[cell])) changes.push([parameter.name, cell, String(value)]);
    });
  }
  return changes;
}

export function valuesWith(changes) {
  const values = new Map(MODEL.parameters.map((parameter) => [parameter.name, parameter.start.slice()]));
  for (const [name, cell, value] of changes) values.get(name)[cell] = Number(value);
  return values;
}

export const sameChanges = (a, b) => JSON.stringify(a) === JSON.stringify(b);

export function changesText(changes, most = 6) {
  const cells = new Map();
  for (const change of changes)
    (cells.get(change[0]) ?? cells.set(change[0], []).get(change[0])).push(change);
  const texts = [...cells].flatMap(([name, own]) => {
    const parameter = PARAMETERS.get(name);
    const amount = (value) => withUnit(valueText(parameter, Number(value), 6), parameter.unit);
    if (own.length === parameter.start.length && own.every((change) => change[2] === own[0][2])) {
      return [`${spaced(name)} ${amount(own[0][2])}`];
    }
    if (own.length > 3) return [`${spaced(name)} (${counted(own.length, "value")})`];
    return own.map(
      ([, cell, value]) => `${spaced(name)} (${datedCellText(parameter, cell)}) ${amount(value)}`,
    );
  });
  return (
    texts.slice(0, most).join("; ") + (texts.length > most ? `; and ${texts.length - most} more` : "") ||
    "the defaults"
  );
}

const serves = (run, changes) => run && sameChanges(run.changes, changes) && holds(run, neededReplicates());

// A run holds only some quantities' replicates, so another choice of output may need it again.
export const lacksReplicates = () =>
  [state.run, state.benchmark].some((run) => run && !holds(run, neededReplicates()));

const underWay = new Map();
export async function runWith(changes) {
  const known = [state.run, state.benchmark].find((run) => serves(run, changes));
  const key = JSON.stringify([changes, neededReplicates()]);
  if (!known && !underWay.has(key))
    underWay.set(
      key,
      runModel(changes, heldReplicates())
        .then((run) => ({ ...run, changes }))
        .finally(() => underWay.delete(key)),
    );
  return known ?? underWay.get(key);
}

// The runs for the inputs as they are at this moment, whatever the reader changes while they are computed.
export async function runsNow() {
  const wanted = [changesOf(state.values), state.benchmarkChanges];
  const [run, benchmark] = await Promise.all(wanted.map((changes) => changes && runWith(changes)));
  return { run, benchmark };
}

// Brings the runs up to date. While one is under way, only the latest of any further edits is computed.
export let updating = null;
export function update() {
  showChanges();
  keepPlace();
  return (updating ??= catchUp().finally(() => (updating = null)));
}

async function catchUp() {
  const stale = (run, changes) => changes && !serves(run, changes);
  setBusy(true);
  try {
    for (;;) {
      const changes = changesOf(state.values);
      if (stale(state.run, changes)) state.run = await runWith(changes);
      else if (stale(state.benchmark, state.benchmarkChanges))
        state.benchmark = await runWith(state.benchmarkChanges);
      else break;
      if (!state.benchmarkChanges) state.benchmark = null;
      if (MODEL.kernels.slow) render();
    }
    state.failure = "";
  } catch (error) {
    state.failure = String(error);
  }
  if (!state.benchmarkChanges) state.benchmark = null;
  setBusy(false);
  render();
}

export const timeAxis = () => ({
  name: TIME,
  labels: STEPS,
  first: state.first,
  last: state.last,
  text: (step) => cellText([TIME], step),
});
