// The results: one of them as a chart or a table, against how it was before or against another scenario.
import { menu } from "./dialogs.js";
import { run, stopRun } from "./pipeline.js";
import { $, fill, h, legend, lineChart, numberCell, percent, shown, table } from "./shared.js";
import { entries, entryOf, on, state } from "./state.js";

const WRITTEN = "as written";
const PAST = { ":before": "just before", ":opened": "as opened", ":nothing": "nothing" };
let [wanted, cell, tabulated] = ["", "", false];

const valuesOf = (curve, title) =>
  (curve?.cells?.find((each) => each.title === title) ?? (title ? null : curve))?.values.map(Number);

// An earlier run's values, on the steps of this one. Another unit would not be comparable.
function earlier(name, title) {
  const { now, other } = state.results;
  const curve = other?.curves[name];
  const values =
    curve?.unit === now.curves[name].unit && curve.timed === now.curves[name].timed && valuesOf(curve, title);
  if (!values || !curve.timed) return values || null;
  const byStep = new Map(other.steps.map((step, place) => [step, values[place]]));
  return now.steps.map((step) => byStep.get(step) ?? NaN);
}

export function compare(scenario, against = "") {
  Object.assign(state, { scenario, against });
  run();
}

function menus(name) {
  const { curves } = state.results.now;
  const scenarios = [["", WRITTEN], ...entries("scenarios").map((entry) => entry.name)];
  const labelled = (title, key, choices, chosen, change) =>
    h(
      "label",
      {},
      title,
      menu({ id: key, "data-key": key, onchange: ({ target }) => change(target.value) }, choices, chosen),
    );
  const cells = curves[name].timed && curves[name].cells;
  return h(
    "div",
    { class: "controls" },
    labelled(
      "Result",
      "result",
      Object.keys(curves),
      name,
      (value) => (([wanted, cell] = [value, ""]), render()),
    ),
    cells &&
      labelled(
        "Of",
        "cell",
        [["", curves[name].note], ...cells.map(({ title }) => title)],
        cell,
        (value) => ((cell = value), render()),
      ),
    scenarios.length > 1 &&
      labelled("Scenario", "scenario", scenarios, state.scenario, (value) => compare(value, state.against)),
    labelled(
      "Against",
      "against",
      [...Object.entries(PAST), ...(scenarios.length > 1 ? scenarios : [])],
      state.against,
      (value) => compare(state.scenario, value),
    ),
  );
}

const textOf = (curve, value) => (curve.choices.length ? (curve.choices[value] ?? "–") : shown(value, 5));
function tile(title, curve, value, before, name) {
  const moved = before != null && before !== value && !Number.isNaN(before - value);
  const share =
    before && !curve.choices.length && !/deg[CF]/.test(curve.unit)
      ? `${percent((100 * (value - before)) / Math.abs(before))} from`
      : "was";
  return h(
    "div",
    { "data-result": name, "data-value": value },
    h("dt", { title }, title),
    h(
      "dd",
      { title: `${value} ${curve.unit}` },
      textOf(curve, value),
      " ",
      h("span", { class: "unit" }, curve.choices.length ? "" : curve.unit),
    ),
    h("dd", { class: "quiet" }, moved ? `${share} ${textOf(curve, before)}` : curve.note),
  );
}

function render() {
  if (!state.results) return;
  const { now, scenario, against } = state.results;
  const name = [wanted, ...now.headline.filter((each) => now.curves[each]?.timed), ...now.headline].find(
    (each) => Object.hasOwn(now.curves, each),
  );
  if (!name)
    return fill($("results"), h("p", { class: "empty" }, "Results appear here as soon as there is a stage."));
  const curve = now.curves[name];
  if (!curve.cells?.some(({ title }) => title === cell)) cell = "";
  const titles = [
    scenario || (against.startsWith(":") ? "now" : WRITTEN),
    PAST[against] ?? (against || WRITTEN),
  ];
  const pair = (title) => [valuesOf(curve, title), earlier(name, title)];
  const [values, before] = pair(cell);
  const lines = [
    before && { kind: "benchmark", title: titles[1], values: before },
    { kind: "trial", title: titles[0], values },
  ].filter(Boolean);
  const whole = now.headline.filter(
    (each) =>
      now.curves[each] &&
      !now.curves[each].timed &&
      !now.curves[each].note &&
      each !== name &&
      !each.includes("."),
  );
  const last = values.findLastIndex((value) => !Number.isNaN(value));
  const tiles = [
    tile(
      curve.timed ? `${name} in ${now.steps.at(last)}` : name,
      cell ? { ...curve, note: cell } : curve,
      values.at(last),
      before?.at(last),
      name,
    ),
    whole
      .slice(0, 2)
      .map((each) => tile(each, now.curves[each], valuesOf(now.curves[each])[0], earlier(each)?.[0], each)),
  ];
  const view = h("div", { class: "view" });
  const notes = [
    curve.unit,
    now.chance && "draws at their means",
    now.thinned && `${now.steps.length} of the steps`,
  ].filter(Boolean);
  fill(
    $("results"),
    menus(name),
    h("dl", { class: "tiles" }, tiles),
    h(
      "div",
      { class: "caption" },
      h("span", { class: "quiet" }, notes.join(" · ")),
      curve.timed && !tabulated && legend(lines.toReversed()),
    ),
    view,
  );
  const row = (title, numbers) =>
    h(
      "tr",
      {},
      h("th", { scope: "row" }, title),
      numbers.map((value) => numberCell(value, textOf(curve, value))),
    );
  const heads = lines.toReversed().map(({ title }) => `#${title}`);
  if (!curve.timed) {
    const rows = (curve.cells ?? [{ title: "" }]).map(({ title }) =>
      row(title || name, pair(title).filter(Boolean).flat()),
    );
    fill(view, table(name, ["", ...heads], rows));
  } else if (tabulated) {
    fill(
      view,
      table(
        name,
        [now.time, ...heads],
        now.steps.map((step, i) =>
          row(
            step,
            lines.toReversed().map((line) => line.values[i]),
          ),
        ),
      ),
    );
  } else {
    const time = {
      name: now.time,
      labels: now.steps,
      first: 0,
      last: now.steps.length - 1,
      text: (step) => now.steps[step],
    };
    const size = { width: Math.max(view.clientWidth, 200), height: Math.max(view.clientHeight, 90) };
    fill(view, lineChart(lines, { time, ...size, label: `${name} by ${now.time}`, pick: () => {} }));
  }
}

let timer = null;
on("freshness", () => {
  const { freshness, results } = state;
  const button = (text, onclick) => h("button", { class: "link", onclick }, text);
  clearTimeout(timer);
  $("desk").dataset.freshness = freshness;
  const words = {
    stale: h(
      "span",
      { class: "badge warning" },
      results ? "Stale: from before the fault" : "Waiting for the faults to be mended",
    ),
    stopped: [h("span", { class: "badge warning" }, "Stale: stopped"), " ", button("Run", run)],
  };
  fill($("freshness"), words[freshness]);
  if (freshness === "running")
    timer = setTimeout(
      () => fill($("freshness"), h("span", { class: "badge" }, "Running…"), " ", button("Stop", stopRun)),
      600,
    );
});
on("results outline", render);
on("select", () => {
  const [section, name] = (state.selected ?? "").split("/");
  if (!["stages", "formulas", "edges"].includes(section)) return;
  wanted = section === "edges" ? (entryOf(state.selected)?.ends?.[1] ?? `${name}.arrived`) : name;
  render();
});
$("tabulate").addEventListener("click", ({ target }) => {
  tabulated = !tabulated;
  target.setAttribute("aria-pressed", tabulated);
  render();
});
new ResizeObserver(() => requestAnimationFrame(render)).observe($("results-pane"));
