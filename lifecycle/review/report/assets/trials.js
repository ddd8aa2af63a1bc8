// Saved trials, newest first. Each keeps its inputs, and the output and cost that were chosen when it was saved.
// Numbers are kept as text, since JSON has no missing value.
import { isTimed, nearly, pickText, QUANTITIES, STEPS, valueAt } from "./arrays.js";
import { $, badge, counted, fill, h, joined, link, listed, remark, spaced, table } from "./elements.js";
import { exportScenarios, exportTrials } from "./exports.js";
import { loadChanges } from "./inputs.js";
import { render } from "./main.js";
import { notice, renderNotices } from "./notices.js";
import { compared, dollars, numberCell, percent, signed, valueText, withUnit } from "./numbers.js";
import { choiceOf, freeze, momentText, outcome, showCost, showResults } from "./results.js";
import { isFlagged } from "./runner.js";
import { changesOf, changesText, runsNow, sameChanges, state, update, valuesWith } from "./state.js";
import { adopt, keep, otherRecords, restore, STORAGE_KEY } from "./storage.js";

export function freeName(wanted, own = null) {
  const taken = new Set(state.trials.filter((trial) => trial !== own).map((trial) => trial.name));
  const stem = wanted.replace(/\s+/g, " ").trim();
  for (let count = stem ? 1 : state.trials.length + 1; ; count++) {
    const name = !stem ? `Trial ${count}` : count > 1 ? `${stem} (${count})` : stem;
    if (!taken.has(name)) return name;
  }
}

function announce(words) {
  $("activity").textContent = words;
  setTimeout(() => $("activity").textContent === words && ($("activity").textContent = ""), 4000);
}

const essence = ({ changes, output, picks, step, span, cost, benchmark, values }) =>
  JSON.stringify([changes, output, picks, span ?? step, cost, benchmark, values]);

// Everything is read at the click. The runs may end much later, and trials are listed in the order of the clicks.
let saving = Promise.resolve();
function saveTrial() {
  const [wanted, choice, runs] = [$("trial-name").value.trim(), choiceOf(), runsNow()];
  $("trial-name").value = "";
  saving = Promise.all([runs, saving]).then(
    ([finished]) => addTrial(wanted, choice, finished),
    () => announce("The trial could not be run, so it was not saved."),
  );
  return saving;
}

function addTrial(wanted, choice, { run, benchmark }) {
  const now = outcome(choice, { run, benchmark });
  const trial = {
    name: freeName(wanted),
    changes: run.changes,
    ...choice,
    cost: String(now.cost),
    values: now.trials.map(String),
    benchmark: String(now.base),
    against: benchmark ? changesText(benchmark.changes) : "",
    benchmarkChanges: benchmark?.changes ?? null,
    flagged: isFlagged(run),
  };
  const twin = state.trials.find(
    (other) =>
      (!wanted || other.name === wanted) &&
      other.against === trial.against &&
      essence(other) === essence(trial),
  );
  if (twin) return announce(`This trial is already saved, as “${twin.name}”.`);
  state.trials.unshift(trial);
  keep();
  render();
  announce(`Saved “${trial.name}” under Trials.`);
}

// While a loaded trial is on show, says why its numbers are not those of its row.
export function renderLoadedNote() {
  const trial = state.loaded;
  const note = $("loaded-note");
  if (!trial || !sameChanges(changesOf(valuesWith(trial.changes)), state.run.changes)) return fill(note);
  const [now, saved] = [outcome(trial), savedOutcome(trial)];
  const amount = (value) => withUnit(valueText(saved.quantity, value), saved.quantity.unit);
  const bringBack = () => (freeze(trial.benchmarkChanges), $("freeze").focus());
  const lines = [
    !nearly(now.trial, saved.trial) && `It gave ${amount(saved.trial)} in another version of this page.`,
    !nearly(now.base, saved.base) && [
      trial.against
        ? `Its benchmark was ${trial.against}, which gave ${amount(saved.base)}. `
        : "It had no benchmark. ",
      trial.benchmarkChanges &&
        !sameChanges(trial.benchmarkChanges, state.benchmarkChanges) &&
        link("its-benchmark", bringBack, "Use that benchmark"),
    ],
  ].filter(Boolean);
  fill(
    note,
    lines.length > 0 && notice("warning", `These numbers differ from those saved as “${trial.name}”.`, lines),
  );
}

export function savedOutcome(saved) {
  const quantity = QUANTITIES.get(saved.output);
  const [trial, base] = [valueAt(saved.values.map(Number), quantity, saved), Number(saved.benchmark)];
  const labels = pickText(quantity, saved.picks);
  const title = quantity.name + (labels && ` (${labels})`);
  return {
    quantity,
    title,
    trial,
    base,
    when: saved.span ? momentText(saved, saved.values) : isTimed(quantity) ? STEPS[saved.step] : "",
    ...compared(trial, base, Number(saved.cost), quantity),
  };
}

function trialRow(trial, index) {
  const now = savedOutcome(trial);
  const rename = ({ target }) => {
    trial.name = target.value = target.defaultValue = freeName(target.value || trial.name, trial);
    keep();
    renderNotices();
  };
  const load = () => {
    Object.assign(state, {
      output: now.quantity,
      picks: [...trial.picks],
      cost: Number(trial.cost),
      loaded: trial,
    });
    if (isTimed(now.quantity))
      Object.assign(state, {
        step: trial.step,
        overSpan: !!trial.span,
        first: trial.span?.[0] ?? Math.min(state.first, trial.step),
        last: trial.span?.[1] ?? Math.max(state.last, trial.step),
      });
    $("cost").reset();
    showCost();
    loadChanges(trial.changes);
    showResults();
  };
  const remove = () => {
    if (!confirm(`Delete “${trial.name}”?`)) return;
    state.trials.splice(index, 1);
    keep();
    render();
    const nearest = Math.min(index, state.trials.length - 1);
    ($("trial-list").querySelector(`[data-key="delete ${nearest}"]`) ?? $("trial-count")).focus();
  };
  const name = state.printing
    ? h("b", {}, trial.name)
    : h("input", {
        value: trial.name,
        maxlength: 120,
        "aria-label": "Name of the trial",
        "data-key": `name ${index}`,
        onchange: rename,
      });
  const cost = numberCell(now.costPerFish, dollars(now.costPerFish));
  const change = numberCell(now.change, signed(now.change));
  cost.append(h("small", {}, `${dollars(Number(trial.cost))} million`));
  change.append(h("small", {}, percent(now.percent)));
  return h(
    "tr",
    {},
    h(
      "th",
      { scope: "row" },
      name,
      h("small", {}, trial.flagged && badge("flagged"), " ", changesText(trial.changes)),
      h("small", {}, trial.against ? `Benchmark: ${trial.against}` : "No benchmark"),
      trial.adopted && h("small", {}, "Saved in another version of this page"),
    ),
    h(
      "td",
      {},
      spaced(now.title),
      h("small", {}, joined(", ", momentText(trial, trial.values), now.quantity.unit)),
    ),
    numberCell(now.trial, valueText(now.quantity, now.trial)),
    numberCell(now.base, valueText(now.quantity, now.base)),
    change,
    cost,
    h(
      "td",
      { class: "buttons" },
      h("button", { "data-key": `load ${index}`, onclick: load }, "Load"),
      h("button", { "data-key": `delete ${index}`, onclick: remove }, "Delete"),
    ),
  );
}

function offerOf(record) {
  const names = listed(record.trials.slice(0, 3).map(({ name }) => `“${name}”`));
  const lost = record.all - record.trials.length;
  return h(
    "p",
    { class: "notice" },
    `This browser holds ${counted(record.trials.length, "trial")} from another page that this one can run, such as ${names}. `,
    "Their saved numbers may not be this page's. ",
    lost > 0 && `That page has ${lost} more, which only it can open. `,
    link(record.key, () => (adopt(record), render(), $("trial-count").focus()), "Bring them in"),
  );
}

export function renderTrials() {
  const { trials } = state;
  $("trial-count").textContent = trials.length
    ? counted(trials.length, "saved trial")
    : "No saved trials yet";
  $("export-csv").disabled = $("export-scenarios").disabled = !trials.length;
  $("trials").classList.toggle("empty", !trials.length);
  fill(
    $("trial-list"),
    trials.length > 0 &&
      table(
        "Saved trials",
        ["Trial and its inputs", "Output", "#Value", "#Benchmark", "#Change", "#Cost per fish gained", ""],
        trials.map(trialRow),
      ),
    !state.printing && otherRecords().map(offerOf),
    remark(
      trials.length ? "" : "Change some inputs, and choose Save trial under Results. ",
      "Trials stay in this browser, and not in the file. Export them to pass them on.",
    ),
  );
}

export function buildTrials() {
  $("save-trial").onclick = saveTrial;
  $("trial-name").onkeydown = ({ key }) => void (key === "Enter" && saveTrial());
  $("export-csv").onclick = exportTrials;
  $("export-scenarios").onclick = exportScenarios;
  // Another tab has the same page open.
  addEventListener("storage", ({ key }) => key === STORAGE_KEY && (restore(), update()));
}
