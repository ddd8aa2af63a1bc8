// What the reader has chosen, and what is kept of it between visits.
// A set of changes lists [parameter, cell, value] wherever an input differs from the page's defaults.
const STORAGE_KEY = `lifecycle:${MODEL.key}`;

const state = {
  values: valuesWith([]),
  run: null, // the latest finished run, with its `changes`
  benchmark: null, // a run, or null when there is none
  benchmarkChanges: [],
  trials: [],
  unsaved: false, // the browser refused to keep them
  failure: "",
  busy: false,
  output: null,
  picks: [],
  first: 0,
  last: STEPS.length - 1,
  step: STEPS.length - 1,
  page: 0, // of the span, in a table
  cost: 1,
  view: "results",
  printing: false,
};

function changesOf(values) {
  const changes = [];
  for (const parameter of MODEL.parameters) {
    values.get(parameter.name).forEach((value, cell) => {
      if (!same(value, parameter.start[cell])) changes.push([parameter.name, cell, String(value)]);
    });
  }
  return changes;
}

function valuesWith(changes) {
  const values = new Map(MODEL.parameters.map((parameter) => [parameter.name, parameter.start.slice()]));
  for (const [name, cell, value] of changes) values.get(name)[cell] = Number(value);
  return values;
}

const sameChanges = (a, b) => JSON.stringify(a) === JSON.stringify(b);

function changesText(changes, most = 6) {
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
      ([, cell, value]) => `${spaced(name)} (${cellText(parameter.dims, cell)}) ${amount(value)}`,
    );
  });
  return (
    texts.slice(0, most).join("; ") + (texts.length > most ? `; and ${texts.length - most} more` : "") ||
    "the defaults"
  );
}

function restore() {
  try {
    const kept = JSON.parse(localStorage.getItem(STORAGE_KEY));
    if (kept?.format !== 1 || !Array.isArray(kept.trials)) return;
    state.trials = kept.trials;
    state.benchmarkChanges = kept.benchmark;
  } catch {
    // Nothing was kept. Saving a trial will say whether anything can be.
  }
}

function keep() {
  try {
    localStorage.setItem(
      STORAGE_KEY,
      JSON.stringify({ format: 1, trials: state.trials, benchmark: state.benchmarkChanges }),
    );
    state.unsaved = false;
  } catch {
    state.unsaved = true;
  }
}

async function runWith(changes) {
  const known = [state.run, state.benchmark].find((run) => run && sameChanges(run.changes, changes));
  return known ?? { ...(await runModel(valuesWith(changes))), changes };
}

// Brings the runs up to date. While one is under way, only the latest of any further edits is computed.
let updating = null;
function update() {
  showChanges();
  return (updating ??= catchUp().finally(() => (updating = null)));
}

async function catchUp() {
  const stale = (run, changes) => changes && !(run && sameChanges(run.changes, changes));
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
