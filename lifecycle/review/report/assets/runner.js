// Runs the model: at once if it is quick, or else in a worker, so that the page still answers.
import { computeRun } from "./compute.js";
import { $ } from "./elements.js";
import { MODEL } from "./model.js";
import { valuesWith } from "./state.js";

export const runner = { worker: null, waiting: [] };
const BETWEEN_PAUSES = 40; // milliseconds
const FAULT = 1; // a bit of a run's status
export const isFlagged = (run) => !!(run?.status & FAULT);

export function startWorker() {
  try {
    const script = new Blob([$("kernels").textContent], { type: "text/javascript" });
    runner.worker = new Worker(URL.createObjectURL(script));
  } catch {
    return;
  }
  runner.worker.onmessage = ({ data }) => runner.waiting.shift().resolve(data);
  // Some viewers forbid workers. The page then does the work itself.
  runner.worker.onerror = (event) => {
    event.preventDefault();
    runner.worker = null;
    for (const { job, resolve, reject } of runner.waiting.splice(0)) computeHere(job).then(resolve, reject);
  };
}

async function computeHere(job) {
  const pause = (time) => new Promise((resolve) => setTimeout(resolve, time));
  if (MODEL.kernels.slow) await pause(50); // time to say so
  const steps = computeRun(job);
  for (let due = performance.now() + BETWEEN_PAUSES; ; ) {
    const { done, value } = steps.next();
    if (done) return value;
    if (performance.now() > due) due = await pause(0).then(() => performance.now() + BETWEEN_PAUSES);
  }
}

const unpacked = (arrays) =>
  new Map(
    Object.entries(arrays ?? {}).map(([name, text]) => {
      const letters = atob(text);
      const bytes = new Uint8Array(letters.length).map((_, i) => letters.charCodeAt(i));
      return [name, new Float64Array(bytes.buffer)];
    }),
  );
const DRAWN = unpacked(MODEL.replicates?.drawn);
const SHARED = unpacked(MODEL.replicates?.shared);

function chanceFor(changes, keep) {
  const typed = new Map([...DRAWN.keys()].map((name) => [name, []]));
  for (const [name, cell] of changes) typed.get(name)?.push(cell);
  const words = new Map(MODEL.quantities.map(({ name, choices }) => [name, choices.length]));
  return { count: MODEL.replicates.count, drawn: DRAWN, typed, words, keep };
}

// `keep` names the quantities whose every replicate is wanted.
export async function runModel(changes, keep) {
  const values = new Map([...SHARED, ...valuesWith(changes)]);
  const job = { names: MODEL.kernels, values, chance: MODEL.replicates && chanceFor(changes, keep) };
  if (!runner.worker) return computeHere(job);
  return new Promise((resolve, reject) => {
    runner.waiting.push({ job, resolve, reject });
    runner.worker.postMessage(job);
  });
}
