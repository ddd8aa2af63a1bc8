// Requests to the server. Aborting one ends the process that works on it, which is how an endless graph is stopped.
import { busy, emit, on, state } from "./state.js";

export class Refusal extends Error {
  constructor(problem) {
    super(problem.message);
    this.problem = problem;
  }
}

const UNREACHABLE = {
  message: "The editor's program is not answering.",
  remedy: "Run `lifecycle edit` again. Unsaved changes come back when the graph opens.",
  offline: true,
};

export async function ask(name, body = {}, signal = null) {
  try {
    const response = await fetch(`api/${name}`, {
      method: "POST",
      body: body instanceof Blob ? body : JSON.stringify(body),
      signal,
    });
    const isJson = response.headers.get("content-type") === "application/json";
    if (response.ok) return await response.json();
    throw new Refusal(isJson ? await response.json() : UNREACHABLE);
  } catch (error) {
    throw error instanceof TypeError ? new Refusal(UNREACHABLE) : error;
  }
}

export const isAbort = (error) => error.name === "AbortError";
const underway = new Set();
const PATIENCE = 4000; // ms. It doubles after each abort, or a slow start could be cut short for ever.
const patience = new Map();

// A task on the text as it is now. Unless it has a `signal` of its own, it is given up when it is old and outdated.
export async function work(name, more = {}, signal = null) {
  const task = { name, text: state.text, since: performance.now(), control: new AbortController() };
  if (!signal) underway.add(task);
  try {
    const draft = { file: state.file, text: task.text, stamp: state.stamp };
    const answer = await ask(name, { ...draft, ...more }, signal ?? task.control.signal);
    patience.delete(name);
    return answer;
  } finally {
    underway.delete(task);
    clearTimeout(task.timer);
  }
}

export function giveUp(which, after = null) {
  for (const task of [...underway].filter(which)) {
    const wait = after ?? patience.get(task.name) ?? PATIENCE;
    clearTimeout(task.timer);
    task.timer = setTimeout(
      () => {
        if (after === null) patience.set(task.name, 2 * wait);
        task.control.abort();
      },
      task.since + wait - performance.now(),
    );
  }
}
on("text", () => giveUp((task) => task.text !== state.text));

// Runs `job` whenever asked, but never twice at once: calls that come meanwhile become one.
export function coalesced(what, job) {
  let [running, again] = [false, false];
  return async () => {
    again = true;
    if (running) return;
    running = true;
    busy(what, true);
    while (again) {
      again = false;
      try {
        await job();
      } catch (error) {
        if (error instanceof Refusal) emit("refused", error.problem);
        else if (!isAbort(error)) reportError(error);
      }
    }
    running = false;
    busy(what, false);
  };
}
