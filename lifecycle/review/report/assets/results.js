// The current trial against the benchmark.
import {
  cellDims, cellText, isTimed, namesOf, overTimeWord, pickText, pools, poolWord, positionsOf, QUANTITIES,
  same, seriesOf, sizeOf, TIME, usualPicks, valueAt,
} from "./arrays.js";
import { barChart, legend, lineChart } from "./charts.js";
import { $, counted, fill, h, joined, link, range, remark, spaced, table, titled } from "./elements.js";
import { render, showView } from "./main.js";
import { KINDS, menu, options, redrawing, spanMenus, stepOptions } from "./menus.js";
import { MODEL } from "./model.js";
import {
  brief, compared, dollars, numberCell, percent, shown, signed, valueText, withUnit,
} from "./numbers.js";
import { spanText } from "./periods.js";
import { renderRisk } from "./risk.js";
import { bandsOf, intervalText } from "./spread.js";
import { changesOf, changesText, sameChanges, state, timeAxis, update } from "./state.js";
import { keep } from "./storage.js";
import { renderLoadedNote } from "./trials.js";
import { numberBox } from "./typing.js";

const PANELS = 6;
const MOST_ROWS_BY_LABEL = 16;
export const FEATURED = MODEL.featured.outputs.map((name) => QUANTITIES.get(name));
export const PLOTTED = [...new Set([...FEATURED, ...MODEL.headline.map((name) => QUANTITIES.get(name))])].filter(
  (quantity) => !quantity.choices.length,
);
// A headline in dollars says what the trial costs, so the reader need not.
const SPENDING = FEATURED.find(({ unit, dims }) => unit === "USD" && !dims.length);
const spentOn = (run) => run?.arrays.get(SPENDING.name)[0] ?? NaN;
const isFish = (quantity) => quantity.isCount && quantity.unit.endsWith("fish") && quantity.onFish;
// The graph's own choice, or else the chief count. Steps shorter than a year give way to the whole run.
export const FIRST_OUTPUT =
  FEATURED[0] ??
  (TIME === "year" ? null : PLOTTED.find((each) => !isTimed(each) && isFish(each))) ??
  PLOTTED.find((each) => isTimed(each) && isFish(each)) ??
  PLOTTED.find(isTimed) ??
  PLOTTED[0] ??
  MODEL.quantities[0];

function chooseOutput(quantity) {
  state.output = quantity;
  state.picks = usualPicks(quantity);
}

// Opens at the last step in which the output has any fish.
export function firstChoices() {
  if (!FIRST_OUTPUT) return;
  chooseOutput(FIRST_OUTPUT);
  const series = isTimed(FIRST_OUTPUT) ? FIRST_OUTPUT : PLOTTED.find((each) => isTimed(each) && isFish(each));
  const values = series ? seriesOf(state.run, series) : [];
  const largest = values.reduce((best, value, i) => (value > (values[best] || 0) ? i : best), 0);
  const last = values.findLastIndex(Number.isFinite);
  if (last >= 0) state.step = TIME === "year" || values[last] > values[largest] / 10 ? last : largest;
}

export function linesOf(quantity, picks) {
  const line = (run, kind, title) => run && { kind, title, values: seriesOf(run, quantity, picks) };
  const bands = isTimed(quantity) ? bandsOf(state.run, quantity, picks) : [];
  return [line(state.benchmark, "benchmark", "Benchmark"), { ...line(state.run, "trial", "Trial"), bands }].filter(Boolean);
}

// A dated model's result by year is a series too. Choosing a year on it picks that label.
function yearlyChart(quantity, settings) {
  const along = quantity.dims.findIndex((dim) => dim === "water_year" || dim === "year");
  if (along < 0) return null;
  const name = quantity.dims[along];
  const labels = namesOf(name);
  const yearly = labels.map((_, year) => linesOf(quantity, state.picks.with(along, year)));
  const lines = yearly[0].map((line, i) => ({ ...line, values: yearly.map((each) => each[i].values[0]) }));
  const time = { name: "year", labels, first: 0, last: labels.length - 1, text: (year) => cellText([name], year) };
  const marked = state.picks[along] < 0 ? null : state.picks[along];
  const pick = (year) => ((state.picks[along] = year), render());
  return lineChart(lines, { ...settings, label: `${spaced(quantity.name)} by ${spaced(name)}`, time, marked, pick });
}

// Which number of a quantity is reported. A saved trial has these fields too.
export function choiceOf(quantity = state.output) {
  const overSpan = state.overSpan && isTimed(quantity) && !quantity.choices.length;
  return {
    output: quantity.name,
    picks: quantity === state.output ? [...state.picks] : usualPicks(quantity),
    step: isTimed(quantity) ? state.step : 0,
    span: overSpan ? [state.first, state.last] : null,
    cost: String(state.cost),
  };
}

export function outcome(choice = choiceOf(), { run, benchmark } = state) {
  const quantity = QUANTITIES.get(choice.output);
  const trials = seriesOf(run, quantity, choice.picks);
  const benchmarks = benchmark ? seriesOf(benchmark, quantity, choice.picks) : trials.map(() => NaN);
  const [trial, base] = [trials, benchmarks].map((values) => valueAt(values, quantity, choice));
  const cost = SPENDING ? (spentOn(run) - spentOn(benchmark)) / 1e6 : Number(choice.cost);
  return { trials, benchmarks, trial, base, cost, ...compared(trial, base, cost, quantity) };
}

export function momentText({ output, step, span }, values = []) {
  const quantity = QUANTITIES.get(output);
  if (!span) return isTimed(quantity) ? cellText([TIME], step) : "";
  const gaps = values.slice(span[0], span[1] + 1).filter((value) => Number.isNaN(Number(value))).length;
  return `${overTimeWord(quantity)} of ${spanText(...span)}${gaps ? `, without ${counted(gaps, "missing step")}` : ""}`;
}

function momentMenu() {
  const whole = state.output.choices.length ? [] : [["span", `the span's ${overTimeWord(state.output)}`]];
  const choose = (value) => {
    state.overSpan = value === "span";
    if (!state.overSpan) state.step = Number(value);
  };
  const choices = [stepOptions(state.first, state.last), options(whole)];
  if (TIME !== "year") choices.reverse();
  return menu(`Change at ${TIME}`, "step", choices, choiceOf().span ? "span" : state.step, choose);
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
      ...namesOf(dim).map((label, position) => [position, label]),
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
    isTimed(output) && [spanMenus("span"), momentMenu()],
  ];
}

const pickStep = redrawing((step) => Object.assign(state, { step, overSpan: false }));
const markedStep = () => (choiceOf().span ? null : state.step);
const widthOf = (element) => (state.printing ? 680 : Math.max(element.clientWidth, 240));
const gainedUnit = (quantity) => (quantity.isCount ? quantity.unit : "unit");
const whenText = (now, choice = choiceOf()) =>
  isTimed(state.output) ? `${choice.span ? "," : " at"} ${momentText(choice, now.trials)}` : "";

// A reader who has moved an input and sees a change of 0 should learn whether to look elsewhere.
function changeNote(now) {
  if (now.change === 0 && !sameChanges(state.run.changes, state.benchmark.changes))
    return now.trials.every((value, i) => same(value, now.benchmarks[i]))
      ? "no effect on this output"
      : choiceOf().span
        ? "only in single steps"
        : "only in other steps";
  const direction = now.change > 0 ? "▲ " : now.change < 0 ? "▼ " : "";
  return Number.isNaN(now.percent) ? "" : direction + percent(now.percent);
}

function renderTiles(now) {
  const { output } = state;
  const tile = (id, title, value, text, note) =>
    h("div", {}, h("dt", {}, title), h("dd", { id, "data-value": value }, text, h("small", {}, note)));
  const withSpread = (run) => {
    const interval = intervalText(run, choiceOf());
    return joined("; ", output.unit, interval && `middle 90%: ${interval}`);
  };
  fill(
    $("tiles"),
    tile("trial-value", `Trial${whenText(now)}`, now.trial, valueText(output, now.trial), withSpread(state.run)),
    tile(
      "benchmark-value",
      "Benchmark",
      now.base,
      valueText(output, now.base),
      state.benchmark ? withSpread(state.benchmark) : "none is frozen",
    ),
    tile("change-value", "Change", now.change, signed(now.change), changeNote(now)),
    tile(
      "cost-value",
      `Cost per ${gainedUnit(output)} gained`,
      now.costPerFish,
      dollars(now.costPerFish),
      !(now.change > 0)
        ? "no gain"
        : Number.isNaN(now.cost)
          ? "enter a cost"
          : `for $${shown(now.cost)} million${SPENDING ? ` more ${spaced(SPENDING.name)}` : ""}`,
    ),
  );
}

function renderCost(now) {
  $("cost-card").hidden = !!SPENDING;
  const { output } = state;
  const title = `Cost per ${gainedUnit(output)} gained`;
  $("cost-title").textContent = title;
  const byStep = isTimed(output) && !(choiceOf().span && overTimeWord(output) === "total");
  $("cost-label").textContent = byStep ? `Cost, $ million a ${MODEL.time.step}` : "Cost, $ million";
  const values = now.trials.map(
    (trial, i) => compared(trial, now.benchmarks[i], state.cost, output).costPerFish,
  );
  const any = byStep && values.slice(state.first, state.last + 1).some(Number.isFinite);
  const settings = {
    width: widthOf($("cost-chart")),
    height: 190,
    label: `${title}, by ${TIME}`,
    marked: markedStep(),
    pick: pickStep,
  };
  fill(
    $("cost-chart"),
    any &&
      lineChart([{ kind: "cost", title, values }], {
        time: timeAxis(),
        ...settings,
        format: dollars,
        tick: (value) => `$${brief(value)}`,
      }),
    remark(
      "The cost over the trial's gain on the benchmark, without discounting. ",
      Number.isNaN(state.cost)
        ? "Enter a cost."
        : any || !byStep
          ? "It is undefined without a gain."
          : "It is plotted once the trial gains.",
    ),
  );
}

// A row for each label too, since a total or a mean would hide a weak stock.
function resultRows(quantity) {
  const dims = cellDims(quantity);
  const each = range(dims.length && sizeOf(dims) <= MOST_ROWS_BY_LABEL ? sizeOf(dims) : 0);
  const row = (picks, kind) => {
    const choice = { ...choiceOf(quantity), picks };
    const now = outcome(choice);
    const blank = kind === "whole" && each.length > 0 && !(quantity.addsUp && pools(quantity));
    const about = joined("; ", momentText(choice, now.trials), !blank && pickText(quantity, picks));
    const trial = numberCell(now.trial, valueText(quantity, now.trial));
    const interval = !blank && intervalText(state.run, choice);
    const figures = [
      trial,
      MODEL.replicates && h("td", { class: "number unit" }, interval),
      numberCell(now.base, valueText(quantity, now.base)),
      numberCell(now.change, signed(now.change)),
      numberCell(now.percent, percent(now.percent)),
    ].filter(Boolean);
    const heading = kind === "whole" ? [outputLink(quantity), about && h("small", {}, about)] : pickText(quantity, picks);
    return h(
      "tr",
      kind === "whole" ? { "data-quantity": quantity.name } : { class: "label", "data-of": quantity.name },
      h("th", { scope: "row" }, heading),
      h("td", { class: "unit" }, kind === "whole" && quantity.unit),
      blank ? h("td", { colspan: figures.length }) : figures,
    );
  };
  return [row(usualPicks(quantity), "whole"), each.map((cell) => row(positionsOf(dims, cell), "label"))];
}

function renderResultTable(card, title, quantities) {
  const spread = MODEL.replicates ? ["#Middle 90%"] : [];
  const columns = ["Result", "Unit", "#Trial", ...spread, "#Benchmark", "#Change", "#Per cent"];
  card.hidden = !quantities.length;
  fill(card, h("h3", {}, title), table(title, columns, quantities.map(resultRows)));
}

function renderWholeRun() {
  const hasFish = PLOTTED.some((quantity) => quantity.onFish);
  const single = MODEL.quantities.filter((quantity) => !quantity.dims.length && !quantity.choices.length);
  const others = single.filter((quantity) => (quantity.onFish || !hasFish) && !FEATURED.includes(quantity));
  renderResultTable($("headline"), "Headline", FEATURED);
  renderResultTable($("whole-run"), "Results of the whole run", others);
}

export function showResults() {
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
        time: timeAxis(),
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

export function renderResults() {
  const { output, picks } = state;
  const [lines, now] = [linesOf(output, picks), outcome()];
  const key = JSON.stringify([output.name, picks, state.first, state.last, state.step, state.overSpan]);
  if ($("output-controls").dataset.shows !== key) fill($("output-controls"), outputControls());
  $("output-controls").dataset.shows = key;
  const about = joined(", ", output.unit, pickText(output, picks), output.note);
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
    marked: markedStep(),
    format,
    tick: output.epoch ? format : brief,
  };
  fill(
    $("main-chart"),
    isTimed(output)
      ? lineChart(lines, { ...settings, time: timeAxis(), pick: pickStep })
      : yearlyChart(output, settings) || barChart(lines.map((line) => ({ ...line, value: line.values[0] })).reverse(), format),
  );
  renderTiles(now);
  const benchmark = state.benchmarkChanges
    ? `Benchmark: ${changesText(state.benchmarkChanges)}.`
    : "There is no benchmark. Freeze this trial, and then change an input.";
  fill($("benchmark-note"), `Trial: ${changesText(state.run.changes)}. ${benchmark}`);
  $("clear-benchmark").disabled = !state.benchmarkChanges;
  renderLoadedNote();
  renderRisk(width);
  renderWholeRun();
  renderCost(now);
  renderOverview();
}

// On a narrow screen the inputs cover the results, so they carry the chosen number with them.
export function renderGlance() {
  const now = outcome();
  const change = Number.isNaN(now.percent) ? "" : ` (${percent(now.percent)})`;
  fill(
    $("glance"),
    `${titled(state.output.name)}${whenText(now)}: `,
    h("b", {}, withUnit(valueText(state.output, now.trial), state.output.unit), change),
  );
}

export function freeze(changes) {
  state.benchmarkChanges = changes;
  keep();
  update();
}

export function showCost() {
  $("cost").display(state.cost);
  $("cost-problem").textContent = $("cost").note;
}

export function buildResults() {
  const set = redrawing((cost) => (state.cost = cost));
  const remember =
    (earlier = state.cost) =>
    () =>
      set(earlier);
  $("cost-label").parentNode.append(
    numberBox({ id: "cost", inputmode: "decimal" }, { set, remember, least: 0, show: showCost }),
  );
  showCost();
  $("freeze").onclick = () => freeze(changesOf(state.values));
  $("clear-benchmark").onclick = () => {
    const count = state.trials.length;
    if (count && !confirm(`Clearing the benchmark also deletes ${counted(count, "saved trial")}. Go on?`))
      return;
    Object.assign(state, { benchmarkChanges: null, benchmark: null, trials: [] });
    keep();
    update();
  };
}
