// Runs the model: at once if it is quick, or else in a worker, so that the page still answers.
import { computeRun } from "./compute.js";
import { $ } from "./elements.js";
import { MODEL } from "./model.js";

export const runner = { worker: null, waiting: [] };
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
    for (const job of runner.waiting.splice(0)) runModel(job.values).then(job.resolve, job.reject);
  };
}

export async function runModel(values) {
  if (runner.worker) {
    return new Promise((resolve, reject) => {
      runner.waiting.push({ values, resolve, reject });
      runner.worker.postMessage({ names: MODEL.kernels, values });
    });
  }
  if (MODEL.kernels.slow) await new Promise((resolve) => setTimeout(resolve, 50)); // time to say so
  return computeRun(MODEL.kernels, values);
}
