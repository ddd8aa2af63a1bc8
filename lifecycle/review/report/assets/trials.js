// Saved trials, newest first. Each keeps its inputs, and the output and cost that were chosen when it was saved.
// Numbers are kept as text, since JSON has no missing value.
function freeName(wanted, own = null) {
  const taken = new Set(state.trials.filter((trial) => trial !== own).map((trial) => trial.name));
  const stem = wanted.replace(/\s+/g, " ").trim();
  for (let count = stem ? 1 : state.trials.length + 1; ; count++) {
    const name = !stem ? `Trial ${count}` : count > 1 ? `${stem} (${count})` : stem;
    if (!taken.has(name)) return name;
  }
}

async function saveTrial() {
  const wanted = $("trial-name").value;
  $("trial-name").value = "";
  await update();
  if (state.failure || !state.output) return;
  const now = outcome();
  const name = freeName(wanted);
  state.trials.unshift({
    name,
    changes: state.run.changes,
    output: state.output.name,
    picks: [...state.picks],
    step: now.step,
    values: now.trials.map(String),
    benchmark: String(now.base),
    against: state.benchmark ? changesText(state.benchmark.changes) : "",
    cost: String(state.cost),
    flagged: isFlagged(state.run),
  });
  keep();
  render();
  $("activity").textContent = `Saved “${name}” under Trials.`;
  setTimeout(() => state.busy || ($("activity").textContent = ""), 4000);
}

function savedOutcome(saved) {
  const quantity = QUANTITIES.get(saved.output);
  const [trial, base] = [Number(saved.values[saved.step]), Number(saved.benchmark)];
  const labels = pickText(quantity, saved.picks);
  const title = quantity.name + (labels && ` (${labels})`);
  return {
    quantity,
    title,
    trial,
    base,
    when: isTimed(quantity) ? STEPS[saved.step] : "",
    ...compared(trial, base, Number(saved.cost), quantity),
  };
}

function trialRow(trial, index) {
  const now = savedOutcome(trial);
  const rename = ({ target }) => {
    trial.name = target.value = freeName(target.value || trial.name, trial);
    keep();
    renderNotices();
  };
  const load = () => {
    Object.assign(state, { output: now.quantity, picks: [...trial.picks], cost: Number(trial.cost) });
    if (isTimed(now.quantity))
      Object.assign(state, {
        step: trial.step,
        first: Math.min(state.first, trial.step),
        last: Math.max(state.last, trial.step),
      });
    $("cost").value = Number.isNaN(state.cost) ? "" : state.cost;
    loadChanges(trial.changes);
    showResults();
  };
  const remove = () => {
    if (!confirm(`Delete “${trial.name}”?`)) return;
    state.trials.splice(index, 1);
    keep();
    render();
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
    ),
    h(
      "td",
      {},
      spaced(now.title),
      h("small", {}, joined(", ", now.when && cellText([TIME], trial.step), now.quantity.unit)),
    ),
    numberCell(now.trial, valueText(now.quantity, now.trial)),
    furnish(numberCell(now.base, valueText(now.quantity, now.base)), { title: trial.against }),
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

function renderTrials() {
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
    remark(
      trials.length ? "" : "Change some inputs, and choose Save trial under Results. ",
      "Trials stay in this browser, and not in the file. Export them to pass them on.",
    ),
  );
}

function buildTrials() {
  $("save-trial").onclick = saveTrial;
  $("trial-name").onkeydown = ({ key }) => void (key === "Enter" && saveTrial());
  $("export-csv").onclick = exportTrials;
  $("export-scenarios").onclick = exportScenarios;
  // Another tab has the same page open.
  addEventListener("storage", ({ key }) => key === STORAGE_KEY && (restore(), update()));
}
