// From each change of the text to its faults, then its outline, its results and its review. None waits for a run.
import { coalesced, giveUp, isAbort, Refusal, work } from "./api.js";
import { busy, emit, entries, entryAt, on, problems, state } from "./state.js";

const PAUSE = 200; // ms without typing
let timers = [];
let ahead = null; // a check that began during the pause
let quick = false; // whether the last check would have fitted into half of it
let checked = null; // the text that the faults are of
let reviewed = false;
let slid = {};
const past = { settled: null, before: null, opened: null };

function found(kind, list) {
  state.problems[kind] = list;
  if (state.outlined === checked) {
    for (const each of problems()) each.id = each.line && entryAt(each.line, each.column)?.id;
  }
  emit("problems");
}

function freshness(word) {
  state.freshness = word;
  emit("freshness");
}

async function faults() {
  const start = performance.now();
  const answer = await work("faults");
  quick = performance.now() - start < PAUSE / 2;
  return answer;
}

// A small graph is checked while the pause runs out. A large one is not: the next key would have to wait for it.
function lookAhead() {
  ahead = faults();
  ahead.catch(() => {}); // `check` reports it, if the text is still the same.
}

const check = coalesced("check", async () => {
  const { text } = state;
  let answer;
  try {
    const asked = ahead ?? faults();
    ahead = null;
    answer = await asked;
  } catch (error) {
    if (!(error instanceof Refusal) || error.problem.offline) throw error;
    answer = { ok: false, problems: [error.problem] };
  }
  if (text !== state.text) return;
  [checked, state.ok, state.problems] = [text, answer.ok, { faults: [], run: [], review: [] }];
  reviewed = false;
  found("faults", answer.problems);
  if (!answer.ok) freshness("stale");
  const outlining = work("outline");
  // A scenario that has just been renamed must leave the menus first.
  const early = answer.ok && !state.scenario && state.against.startsWith(":");
  if (early) run();
  const outline = await outlining;
  if (text !== state.text) return;
  state.readable = Boolean(outline);
  if (outline) {
    [state.outline, state.outlined] = [outline, text];
    const gone = (name) => name && !entries("scenarios").some((entry) => entry.name === name);
    if (gone(state.scenario)) state.scenario = "";
    if (!state.against.startsWith(":") && gone(state.against)) state.against = ":before";
  }
  emit("outline");
  found("faults", answer.problems);
  if (answer.ok && !early) run();
  if (!answer.ok && outline) review();
});

export const run = coalesced("run", async () => {
  const [{ text, scenario, against }, sliding] = [state, slid];
  if (text !== checked || !state.ok) return;
  freshness("running");
  const scenarios = [scenario, ...(against.startsWith(":") ? [] : [against])].map((name) => name || null);
  try {
    const { runs, problems: warnings } = await work("run", { scenarios, slid: sliding });
    if (text !== state.text || scenario !== state.scenario || against !== state.against) return;
    const [now, other] = runs;
    now.scenario = scenario;
    if (Object.keys(sliding).length) past.before = past.settled;
    else {
      const same = JSON.stringify(now.curves) === JSON.stringify(past.settled?.curves);
      if (!same) past.before = past.settled;
      past.settled = now;
      past.opened ??= now;
    }
    const earlier = past[against.slice(1)];
    const fair = against === ":opened" || earlier?.scenario === scenario;
    state.results = { now, other: other ?? (fair ? earlier : null), scenario, against };
    found("run", warnings);
    emit("results");
    freshness("fresh");
    if (!Object.keys(sliding).length) review();
  } catch (error) {
    if (text !== state.text) return;
    freshness(isAbort(error) ? "stopped" : "stale");
    if (!(error instanceof Refusal) || error.problem.offline) throw error;
    found("run", [error.problem]);
  }
});

const review = coalesced("review", async () => {
  const { text } = state;
  if (text !== checked || reviewed) return;
  const answer = await work("review");
  if (text !== state.text) return;
  reviewed = true;
  // A remedy that has been tried out wins over one that was only read from the message.
  state.problems.faults.forEach((problem, place) => {
    const tried = answer.fixes.filter(({ fault }) => fault === place);
    if (tried.length) problem.fixes = tried;
  });
  found("review", answer.problems);
});

export const stopRun = () => giveUp((task) => task.name === "run", 0);

// While a slider moves, its value is only an input of the run.
export function slide(values) {
  slid = values;
  run();
}

export function recheck(typed = false) {
  slid = {};
  ahead = null;
  timers.forEach(clearTimeout);
  busy("pause", true);
  if (state.freshness === "fresh") freshness("running");
  timers = [setTimeout(() => (check(), busy("pause", false)), typed ? PAUSE : 0)];
  if (typed && quick) timers.push(setTimeout(lookAhead, PAUSE / 2));
}
on("text", recheck);
on("unchanged", () => Object.keys(slid).length && slide({}));
