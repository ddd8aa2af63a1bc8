// One run of the model, or all its replicates. This script runs both in the page and, for a slow model, in a worker.
/* global KERNELS */
const made = {};
const FAULT_BIT = 1;

const kernelOf = (kind) => (made[kind] ??= KERNELS[kind]());

function fillInputs(kind, names, values) {
  names[kind].input.forEach((name, i) => values.has(name) && kernelOf(kind).input[i].set(values.get(name)));
}

function callKernel(kind, names, values) {
  const kernel = kernelOf(kind);
  fillInputs(kind, names, values);
  const status = kernel.run();
  return {
    status,
    arrays: new Map(names[kind].output.map((name, i) => [name.slice(1), kernel.output[i].slice()])),
  };
}

// One replicate's draws, except in the cells that the reader has set.
function drawsOf({ count, drawn, typed }, values, replicate) {
  const own = new Map();
  for (const [name, all] of drawn) {
    const size = all.length / count;
    own.set(name, all.slice(replicate * size, (replicate + 1) * size));
    for (const cell of typed.get(name) ?? []) own.get(name)[cell] = values.get(name)[cell];
  }
  return own;
}

function addKnown({ totals, gaps }, values) {
  for (let cell = 0; cell < values.length; cell++) {
    const value = values[cell];
    if (value === value) totals[cell] += value;
    else gaps[cell]++;
  }
}

// Words have no mean, so they are counted, and the commonest is shown.
function addWords({ totals, gaps }, values) {
  const words = totals.length / values.length;
  values.forEach((value, cell) => (Number.isNaN(value) ? gaps[cell]++ : totals[cell * words + value]++));
}

function averageOf({ totals, gaps, words }, count) {
  const commonest = (tally) => tally.indexOf(Math.max(...tally));
  return Float64Array.from(gaps, (lacking, cell) => {
    if (!words || lacking === count) return words ? NaN : totals[cell] / (count - lacking);
    return commonest(totals.subarray(cell * words, (cell + 1) * words));
  });
}

// Every quantity gets its mean over the replicates that have it. Only those in `chance.keep` are held whole.
function* replicatesOf({ names, values, chance }) {
  const [kernel, { count }] = [kernelOf("main"), chance];
  const tallies = names.main.output.map((output, i) => {
    const [name, size] = [output.slice(1), kernel.output[i].length];
    const words = chance.words.get(name) ?? 0;
    const all = chance.keep.includes(name) ? new Float64Array(size * count) : null;
    return { name, words, all, totals: new Float64Array(size * (words || 1)), gaps: new Int32Array(size) };
  });
  let [status, flagged, example] = [0, 0, null];
  for (let replicate = 0; replicate < count; replicate++) {
    const inputs = new Map([...values, ...drawsOf(chance, values, replicate)]);
    fillInputs("main", names, inputs);
    const own = kernel.run();
    if (own && (!example || own & ~status & FAULT_BIT)) example = inputs;
    status |= own;
    flagged += own & FAULT_BIT;
    tallies.forEach((tally, i) => {
      (tally.words ? addWords : addKnown)(tally, kernel.output[i]);
      tally.all?.set(kernel.output[i], replicate * tally.gaps.length);
    });
    yield;
  }
  const by = (read, some = tallies) => new Map(some.map((tally) => [tally.name, read(tally)]));
  return {
    status,
    flagged,
    arrays: by((tally) => averageOf(tally, count)),
    replicates: by(({ all }) => all, tallies.filter(({ all }) => all)),
    missing: by(({ gaps }) => gaps.reduce((most, each) => (each < count ? Math.max(most, each) : most), 0)),
    failures: example && callKernel("diagnosis", names, example).arrays,
  };
}

// It yields after each replicate, so that a page with no worker can answer in between.
export function* computeRun(job) {
  if (job.chance) return yield* replicatesOf(job);
  const { status, arrays } = callKernel("main", job.names, job.values);
  return { status, arrays, failures: status ? callKernel("diagnosis", job.names, job.values).arrays : null };
}

if (typeof document === "undefined") {
  self.onmessage = ({ data }) => {
    const steps = computeRun(data);
    let step = steps.next();
    while (!step.done) step = steps.next();
    const run = step.value;
    const buffers = [...run.arrays.values(), ...(run.replicates?.values() ?? [])].map((array) => array.buffer);
    self.postMessage(run, buffers);
  };
}
