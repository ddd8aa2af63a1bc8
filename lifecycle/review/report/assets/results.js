// The current trial against the benchmark.
const PANELS = 6;
const PLOTTED = MODEL.headline
  .map((name) => QUANTITIES.get(name))
  .filter((quantity) => !quantity.choices.length);
// The chief count, if there is one.
const FIRST_OUTPUT =
  PLOTTED.find((each) => isTimed(each) && each.isCount && each.unit.endsWith("fish") && each.onFish) ??
  PLOTTED.find(isTimed) ??
  PLOTTED[0] ??
  MODEL.quantities[0];

function chooseOutput(quantity) {
  state.output = quantity;
  state.picks = usualPicks(quantity);
}

// Opens at the last step in which the output has any fish.
function firstChoices() {
  if (!FIRST_OUTPUT) return;
  chooseOutput(FIRST_OUTPUT);
  const values = seriesOf(state.run, FIRST_OUTPUT);
  const largest = values.reduce((best, value, i) => (value > (values[best] || 0) ? i : best), 0);
  const last = values.findLastIndex(Number.isFinite);
  if (isTimed(FIRST_OUTPUT) && last >= 0)
    state.step = TIME === "year" || values[last] > values[largest] / 10 ? last : largest;
}

function linesOf(quantity, picks) {
  const line = (run, kind, title) => run && { kind, title, values: seriesOf(run, quantity, picks) };
  return [line(state.benchmark, "benchmark", "Benchmark"), line(state.run, "trial", "Trial")].filter(Boolean);
}

// The chosen output, as it is shown and as a saved trial keeps it.
function outcome() {
  const { output, picks, benchmark } = state;
  const step = isTimed(output) ? state.step : 0;
  const trials = seriesOf(state.run, output, picks);
  const benchmarks = benchmark ? seriesOf(benchmark, output, picks) : trials.map(() => NaN);
  const [trial, base] = [trials[step], benchmarks[step]];
  return { step, trials, benchmarks, trial, base, ...compared(trial, base, state.cost, output) };
}

function outputControls() {
  const { output } = state;
  const groups = Object.entries(KINDS).map(([kind, label]) => {
    const own = MODEL.quantities.filter((quantity) => quantity.kind === kind);
    return own.length > 0 && h("optgroup", { label }, options(own.map(({ name }) => [name, spaced(name)])));
  });
  const labelMenu = (dim, i) => {
    const choices = [
      [-1, `all (${poolWord(output)})`],
      ...LABELS.get(dim).map((label, position) => [position, label]),
    ];
    return menu(
      titled(dim),
      `pick-${i}`,
      options(choices.slice(output.choices.length ? 1 : 0)),
      state.picks[i],
      (value) => (state.picks[i] = Number(value)),
    );
  };
  return [
    menu("Output", "output", groups, output.name, (name) => chooseOutput(QUANTITIES.get(name))),
    cellDims(output).map(labelMenu),
    h("span", { class: "spacer" }),
    isTimed(output) && [spanMenus("span"), stepMenu(`Change at ${TIME}`, "step")],
  ];
}

const pickStep = redrawing((step) => (state.step = step));
const widthOf = (element) => (state.printing ? 680 : Math.max(element.clientWidth, 240));
const gainedUnit = (quantity) => (quantity.isCount ? quantity.unit : "unit");
const whenText = () => (isTimed(state.output) ? ` at ${cellText([TIME], state.step)}` : "");

// A reader who has moved an input and sees a change of 0 should learn whether to look elsewhere.
function changeNote(now) {
  if (now.change === 0 && !sameChanges(state.run.changes, state.benchmark.changes))
    return now.trials.every((value, i) => same(value, now.benchmarks[i]))
      ? "no effect on this output"
      : "only in other steps";
  const direction = now.change > 0 ? "▲ " : now.change < 0 ? "▼ " : "";
  return Number.isNaN(now.percent) ? "" : direction + percent(now.percent);
}

function renderTiles(now) {
  const { output } = state;
  const tile = (id, title, value, text, note) =>
    h("div", {}, h("dt", {}, title), h("dd", { id, "data-value": value }, text, h("small", {}, note)));
  fill(
    $("tiles"),
    tile("trial-value", `Trial${whenText()}`, now.trial, valueText(output, now.trial), output.unit),
    tile(
      "benchmark-value",
      "Benchmark",
      now.base,
      valueText(output, now.base),
      state.benchmark ? output.unit : "none is frozen",
    ),
    tile("change-value", "Change", now.change, signed(now.change), changeNote(now)),
    tile(
      "cost-value",
      `Cost per ${gainedUnit(output)} gained`,
      now.costPerFish,
      dollars(now.costPerFish),
      !(now.change > 0)
        ? "no gain"
        : Number.isNaN(state.cost)
          ? "enter a cost"
          : `for $${shown(state.cost)} million`,
    ),
  );
}

function renderCost(now) {
  const { output } = state;
  const title = `Cost per ${gainedUnit(output)} gained`;
  $("cost-title").textContent = title;
  $("cost-label").textContent = isTimed(output) ? `Cost, $ million a ${MODEL.time.step}` : "Cost, $ million";
  const values = now.trials.map(
    (trial, i) => compared(trial, now.benchmarks[i], state.cost, output).costPerFish,
  );
  const any = isTimed(output) && values.slice(state.first, state.last + 1).some(Number.isFinite);
  const settings = {
    width: widthOf($("cost-chart")),
    height: 190,
    label: `${title}, by ${TIME}`,
    marked: state.step,
    pick: pickStep,
  };
  fill(
    $("cost-chart"),
    any &&
      lineChart([{ kind: "cost", title, values }], {
        ...settings,
        format: dollars,
        tick: (value) => `$${brief(value)}`,
      }),
    remark(
      "The cost over the trial's gain on the benchmark, without discounting. ",
      Number.isNaN(state.cost)
        ? "Enter a cost."
        : any || !isTimed(output)
          ? "It is undefined without a gain."
          : "It is plotted once the trial gains.",
    ),
  );
}

function renderWholeRun() {
  const hasFish = PLOTTED.some((quantity) => quantity.onFish);
  const single = MODEL.quantities.filter((quantity) => !quantity.dims.length && !quantity.choices.length);
  const rows = single
    .filter((quantity) => quantity.onFish || !hasFish)
    .map((quantity) => {
      const [trial, base] = [state.run, state.benchmark].map((run) =>
        run ? seriesOf(run, quantity)[0] : NaN,
      );
      const change = compared(trial, base, NaN, quantity);
      return h(
        "tr",
        {},
        h("th", { scope: "row" }, outputLink(quantity)),
        h("td", { class: "unit" }, quantity.unit),
        numberCell(trial),
        numberCell(base),
        numberCell(change.change, signed(change.change)),
        numberCell(change.percent, percent(change.percent)),
      );
    });
  $("whole-run").hidden = !rows.length;
  fill(
    $("whole-run"),
    h("h3", {}, "Results of the whole run"),
    table(
      "Results of the whole run",
      ["Result", "Unit", "#Trial", "#Benchmark", "#Change", "#Per cent"],
      rows,
    ),
  );
}

function showResults() {
  showView("results");
  $("output").focus();
}

function outputLink(quantity) {
  const show = () => (chooseOutput(quantity), showResults());
  return link(quantity.name, show, titled(quantity.name), quantity.doc);
}

function renderOverview() {
  const room = widthOf($("overview"));
  const columns = Math.max(Math.min(Math.floor(room / 220), 3), 1);
  $("overview").style.gridTemplateColumns = `repeat(${columns}, minmax(0, 1fr))`;
  const panel = (quantity) =>
    h(
      "div",
      { class: "card" },
      outputLink(quantity),
      remark(joined(", ", quantity.unit, pickText(quantity, usualPicks(quantity))) || "pure number"),
      lineChart(linesOf(quantity), {
        width: room / columns - 40,
        height: 125,
        label: `${spaced(quantity.name)} by ${TIME}`,
      }),
    );
  fill(
    $("overview"),
    PLOTTED.filter((quantity) => isTimed(quantity) && quantity !== state.output)
      .slice(0, PANELS)
      .map(panel),
  );
}

function renderResults() {
  const { output, picks } = state;
  const [lines, now] = [linesOf(output, picks), outcome()];
  const key = JSON.stringify([output.name, picks, state.first, state.last, state.step]);
  if ($("output-controls").dataset.shows !== key) fill($("output-controls"), outputControls());
  $("output-controls").dataset.shows = key;
  const about = joined(", ", output.unit, pickText(output, picks));
  fill(
    $("output-heading"),
    h(
      "div",
      { class: "bar" },
      h("h3", {}, titled(output.name), " ", h("span", { class: "unit" }, about)),
      legend([...lines].reverse()),
    ),
    output.doc && remark(output.doc),
  );
  const width = widthOf($("main-chart"));
  const format = (value) => withUnit(valueText(output, value), output.unit);
  const settings = {
    width,
    height: width < 500 ? 210 : 270,
    label: `${spaced(output.name)} by ${TIME}. The worksheet has the numbers.`,
    marked: state.step,
    format,
  };
  fill(
    $("main-chart"),
    isTimed(output)
      ? lineChart(lines, { ...settings, pick: pickStep })
      : barChart(lines.map((line) => ({ ...line, value: line.values[0] })).reverse(), format),
  );
  renderTiles(now);
  const benchmark = state.benchmarkChanges
    ? `Benchmark: ${changesText(state.benchmarkChanges)}.`
    : "There is no benchmark. Freeze this trial, and then change an input.";
  fill($("benchmark-note"), `Trial: ${changesText(state.run.changes)}. ${benchmark}`);
  $("clear-benchmark").disabled = !state.benchmarkChanges;
  renderWholeRun();
  renderCost(now);
  renderOverview();
}

// On a narrow screen the inputs cover the results, so they carry the chosen number with them.
function renderGlance() {
  const now = outcome();
  const change = Number.isNaN(now.percent) ? "" : ` (${percent(now.percent)})`;
  fill(
    $("glance"),
    `${titled(state.output.name)}${whenText()}: `,
    h("b", {}, withUnit(valueText(state.output, now.trial), state.output.unit), change),
  );
}

function buildResults() {
  $("cost").oninput = redrawing(
    ({ target }) => (state.cost = target.valueAsNumber >= 0 ? target.valueAsNumber : NaN),
  );
  $("freeze").onclick = () => {
    state.benchmarkChanges = changesOf(state.values);
    keep();
    update();
  };
  $("clear-benchmark").onclick = () => {
    const count = state.trials.length;
    if (count && !confirm(`Clearing the benchmark also deletes ${counted(count, "saved trial")}. Go on?`))
      return;
    Object.assign(state, { benchmarkChanges: null, benchmark: null, trials: [] });
    keep();
    update();
  };
}
