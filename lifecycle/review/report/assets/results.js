// The current trial against the benchmark.
const KINDS = { stage: "Stages", trait: "Traits", formula: "Formulas", flow: "Flows along edges" };
const PANELS = 6;
const PLOTTED = MODEL.headline
  .map((name) => QUANTITIES.get(name))
  .filter((quantity) => !quantity.choices.length);

function chooseOutput(quantity) {
  state.output = quantity;
  state.picks = usualPicks(quantity);
}

// Opens on the chief count, at the last step in which it has any fish.
function firstChoices() {
  const timed = PLOTTED.filter(isTimed);
  const quantity =
    timed.find((each) => each.isCount && each.unit.endsWith("fish") && each.onFish) ??
    timed[0] ??
    PLOTTED[0] ??
    MODEL.quantities[0];
  if (!quantity) return;
  chooseOutput(quantity);
  const values = seriesOf(state.run, quantity);
  const largest = values.reduce((best, value, i) => (value > (values[best] || 0) ? i : best), 0);
  const last = values.findLastIndex(Number.isFinite);
  if (isTimed(quantity) && last >= 0)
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

const chooser = (apply) => (value) => (apply(value), render());
const stepOptions = (first = 0, last = STEPS.length - 1) =>
  options(range(last - first + 1, first).map((i) => [i, STEPS[i]]));

function spanMenus(prefix) {
  const settle = () => (state.step = Math.min(Math.max(state.step, state.first), state.last));
  const from = (value) => (
    (state.first = Number(value)),
    (state.last = Math.max(state.last, state.first)),
    settle()
  );
  const to = (value) => (
    (state.last = Number(value)),
    (state.first = Math.min(state.last, state.first)),
    settle()
  );
  return [
    menu("From", `${prefix}-first`, stepOptions(), state.first, chooser(from)),
    menu("To", `${prefix}-last`, stepOptions(), state.last, chooser(to)),
  ];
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
      capital(spaced(dim)),
      `pick-${i}`,
      options(choices.slice(output.choices.length ? 1 : 0)),
      state.picks[i],
      chooser((value) => (state.picks[i] = Number(value))),
    );
  };
  return [
    menu(
      "Output",
      "output",
      groups,
      output.name,
      chooser((name) => chooseOutput(QUANTITIES.get(name))),
    ),
    cellDims(output).map(labelMenu),
    h("span", { class: "spacer" }),
    isTimed(output) && [
      spanMenus("span"),
      menu(
        `Change at ${TIME}`,
        "step",
        stepOptions(state.first, state.last),
        state.step,
        chooser((value) => (state.step = Number(value))),
      ),
    ],
  ];
}

const widthOf = (element) => (state.printing ? 680 : Math.max(element.clientWidth, 240));
const gainedUnit = (quantity) => (quantity.isCount ? quantity.unit : "unit");
const whenText = () => (isTimed(state.output) ? ` at ${cellText([TIME], state.step)}` : "");

function renderTiles(now) {
  const { output } = state;
  const tile = (id, title, value, text, note) =>
    h("div", {}, h("dt", {}, title), h("dd", { id, "data-value": value }, text, h("small", {}, note)));
  const direction = now.change > 0 ? "▲ " : now.change < 0 ? "▼ " : "";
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
    tile(
      "change-value",
      "Change",
      now.change,
      signed(now.change),
      Number.isNaN(now.percent) ? "" : direction + percent(now.percent),
    ),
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
    pick: chooser((step) => (state.step = step)),
  };
  fill(
    $("cost-chart"),
    any &&
      lineChart([{ kind: "cost", title, values }], {
        ...settings,
        format: dollars,
        tick: (value) => `$${brief(value)}`,
      }),
    h(
      "p",
      { class: "quiet" },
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
      const choose = h(
        "button",
        {
          class: "link",
          "data-key": quantity.name,
          title: quantity.doc,
          onclick: () => showOutput(quantity),
        },
        capital(spaced(quantity.name)),
      );
      return h(
        "tr",
        {},
        h("th", { scope: "row" }, choose),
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

function showOutput(quantity) {
  chooseOutput(quantity);
  showView("results");
  $("output").focus();
}

function renderOverview() {
  const room = widthOf($("overview"));
  const columns = Math.max(Math.min(Math.floor(room / 220), 3), 1);
  $("overview").style.gridTemplateColumns = `repeat(${columns}, minmax(0, 1fr))`;
  const panel = (quantity) =>
    h(
      "div",
      { class: "card" },
      h(
        "button",
        { class: "link", "data-key": quantity.name, onclick: () => showOutput(quantity) },
        capital(spaced(quantity.name)),
      ),
      h(
        "p",
        { class: "quiet" },
        [quantity.unit, pickText(quantity, usualPicks(quantity))].filter(Boolean).join(", ") || "pure number",
      ),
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
  const about = [output.unit, pickText(output, picks)].filter(Boolean).join(", ");
  fill(
    $("output-heading"),
    h(
      "div",
      { class: "bar" },
      h("h3", {}, capital(spaced(output.name)), " ", h("span", { class: "unit" }, about)),
      legend([...lines].reverse()),
    ),
    output.doc && h("p", { class: "quiet" }, output.doc),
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
      ? lineChart(lines, { ...settings, pick: chooser((step) => (state.step = step)) })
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
    `${capital(spaced(state.output.name))}${whenText()}: `,
    h("b", {}, withUnit(valueText(state.output, now.trial), state.output.unit), change),
  );
}

function buildResults() {
  $("cost").oninput = ({ target }) =>
    chooser((value) => (state.cost = value >= 0 ? value : NaN))(target.valueAsNumber);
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
