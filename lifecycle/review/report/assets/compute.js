// One run of the model. This script runs both in the page and, for a slow model, in a worker.
/* global KERNELS */
const made = {};

function callKernel(kind, names, values) {
  const kernel = (made[kind] ??= KERNELS[kind]());
  names[kind].input.forEach((name, i) => kernel.input[i].set(values.get(name)));
  const status = kernel.run();
  return {
    status,
    arrays: new Map(names[kind].output.map((name, i) => [name.slice(1), kernel.output[i].slice()])),
  };
}

export function computeRun(names, values) {
  const { status, arrays } = callKernel("main", names, values);
  return { status, arrays, failures: status ? callKernel("diagnosis", names, values).arrays : null };
}

if (typeof document === "undefined") {
  self.onmessage = ({ data }) => {
    const run = computeRun(data.names, data.values);
    self.postMessage(
      run,
      [...run.arrays.values()].map((array) => array.buffer),
    );
  };
}
