// The risk that the chosen output falls below a threshold, counted as `lc.viability` counts it.
import {
  cellDims, isTimed, PARAMETERS, pickText, positionsOf, QUANTITIES, seriesOf, sizeOf,
} from "./arrays.js";
import { lineChart } from "./charts.js";
import { $, capital, counted, fill, h, joined, range, remark, spaced, table } from "./elements.js";
import { menu, options, redrawing } from "./menus.js";
import { MODEL } from "./model.js";
import { numberCell, shown, withUnit } from "./numbers.js";
import { spanText } from "./periods.js";
import { FIRST_OUTPUT } from "./results.js";
import { replicateSeries } from "./spread.js";
import { state, timeAxis, update, valuesWith } from "./state.js";
import { numberBox } from "./typing.js";

const MOST_LABELS = 40;

// A number, or the name of a parameter or a formula. Without either, there is no threshold yet.
export function thresholdOf(output) {
  const own = state.thresholds[output.name] ?? (output === FIRST_OUTPUT ? MODEL.replicates.below : null);
  return typeof own === "number" || thresholdsFor(output).some(({ name }) => name === own) ? own : null;
}

// Those that are in the output's unit, and have no dimension that it lacks.
function thresholdsFor(output) {
  const suits = (item) =>
    item !== output &&
    item.unit === output.unit &&
    item.epoch === output.epoch &&
    !item.choices.length &&
    item.dims.every((dim) => output.dims.includes(dim));
  const formulas = MODEL.quantities.filter(({ kind, pooled }) => kind === "formula" && !pooled.length);
  return [...MODEL.parameters.filter(({ drawn }) => !drawn), ...formulas].filter(suits);
}

// The threshold as a function of the replicate and the step. Null if it differs among labels that are pooled.
function limitsIn(run, output, picks) {
  const threshold = thresholdOf(output);
  if (typeof threshold === "number") return () => threshold;
  const item = QUANTITIES.get(threshold) ?? PARAMETERS.get(threshold);
  const own = cellDims(item).map((dim) => picks[cellDims(output).indexOf(dim)]);
  if (own.includes(-1)) return null;
  const at = (series, step) => series[isTimed(item) ? step : 0];
  if (PARAMETERS.has(threshold)) {
    const series = seriesOf({ arrays: valuesWith(run.changes) }, item, own);
    return (_, step) => at(series, step);
  }
  const all = replicateSeries(run, item, own);
  return all && ((replicate, step) => at(all[replicate], step));
}

// `by` is the share of replicates that have fallen by each step of the span, and `steps` the share of steps below.
function riskIn(run, output, picks) {
  const [all, limit] = [replicateSeries(run, output, picks), run && limitsIn(run, output, picks)];
  if (!all || !limit) return null;
  const steps = isTimed(output) ? range(state.last - state.first + 1, state.first) : [0];
  const fallen = all[0].map((_, step) => (step >= steps[0] && step <= steps.at(-1) ? 0 : NaN));
  let [below, judged, unknown, first] = [0, 0, 0, Infinity];
  all.forEach((series, replicate) => {
    // A value that goes missing is usually 0/0, in a population that has died out. So is a benchmark that does.
    const known = series.findIndex((value, step) => !Number.isNaN(value + limit(replicate, step)));
    let [hasFallen, hasGap] = [false, false];
    for (const step of steps) {
      const [value, least] = [series[step], limit(replicate, step)];
      const gap = Number.isNaN(value + least);
      const counts = !gap || known < 0 || (step > known && !output.wholeRun);
      const low = counts && (gap || value < least || (output.isCount && value === 0 && least === 0));
      if (counts) first = Math.min(first, step);
      hasFallen ||= low;
      hasGap ||= gap && counts;
      [below, judged] = [below + low, judged + counts];
      fallen[step] += hasFallen;
    }
    unknown += hasGap;
  });
  const by = fallen.map((count, step) => (step < first ? NaN : count / all.length));
  return { by, ever: by[steps.at(-1)], steps: below / judged, unknown, first };
}

const share = (value) => (Number.isNaN(value) ? "–" : `${(100 * value).toFixed(1)}%`);

function riskControls(output) {
  const threshold = thresholdOf(output);
  const set = redrawing((value) => (state.thresholds[output.name] = value));
  const choose = (name) => ((state.thresholds[output.name] = name || false), update());
  const remember = (earlier = state.thresholds[output.name]) => () => set(earlier);
  const problem = h("span", { class: "problem" });
  const show = () => ((problem.textContent = box.note), box.display(thresholdOf(output)));
  const box = numberBox({ id: "threshold", "data-key": "threshold" }, { set, remember, show });
  const names = thresholdsFor(output).map(({ name }) => [name, spaced(name)]);
  const isNamed = typeof threshold === "string";
  show();
  return [
    names.length > 0 &&
      menu("Below", "threshold-name", options([["", "a number"], ...names]), isNamed ? threshold : "", choose),
    !isNamed && h("label", {}, joined(", ", names.length ? "Number" : "Below", output.unit), box),
    problem,
  ];
}

function riskRows(output) {
  const dims = cellDims(output);
  const each = range(dims.length && sizeOf(dims) <= MOST_LABELS ? sizeOf(dims) : 0).map((i) => positionsOf(dims, i));
  const listed = each.some((picks) => String(picks) === String(state.picks));
  return [...each, ...(listed ? [] : [state.picks])]
    .map((picks) => ({ picks, risks: [state.run, state.benchmark].map((run) => riskIn(run, output, picks)) }))
    .filter(({ risks }) => risks[0]);
}

export function renderRisk(width) {
  const { output } = state;
  $("risk").hidden = !MODEL.replicates || output.choices.length > 0 || !!output.epoch;
  if ($("risk").hidden) return;
  const threshold = thresholdOf(output);
  const key = JSON.stringify([output.name, typeof threshold === "string" && threshold]);
  if ($("risk-controls").dataset.shows !== key) fill($("risk-controls"), riskControls(output));
  $("risk-controls").dataset.shows = key;
  const limit = typeof threshold === "number" ? withUnit(shown(threshold, 6), output.unit) : spaced(threshold ?? "");
  $("risk-title").textContent = `Risk of ${spaced(output.name)} below ${limit || "a threshold"}`;
  if (threshold === null) return fill($("risk-figures"), remark("Give a threshold."));

  const [rows, timed] = [riskRows(output), isTimed(output)];
  const figures = timed ? ["ever", "steps"] : ["ever"];
  const cell = (risk, figure) => numberCell(risk?.[figure] ?? NaN, share(risk?.[figure] ?? NaN));
  const row = ({ picks, risks }) =>
    h(
      "tr",
      { "data-picks": String(picks) },
      h("th", { scope: "row" }, capital(pickText(output, picks) || spaced(output.name))),
      figures.map((figure) => risks.map((risk) => cell(risk, figure))),
    );
  const { step } = MODEL.time;
  const headings = timed
    ? ["#At least once", "#Benchmark", `#Share of ${step}s`, "#Benchmark"]
    : ["#Trial", "#Benchmark"];
  // Where the chosen labels have no one threshold, the chart is of the label that is most at risk.
  const charted =
    rows.find(({ picks }) => String(picks) === String(state.picks) && (!picks.includes(-1) || rows.length === 1)) ??
    rows.reduce((worst, each) => (each.risks[0].ever > worst.risks[0].ever ? each : worst), rows[0]);
  const lines = (charted?.risks ?? [])
    .map((risk, i) => risk && { kind: i ? "benchmark" : "trial", title: i ? "Benchmark" : "Trial", values: risk.by })
    .filter(Boolean);
  const label = joined(": ", `Risk of having fallen below by each ${step}`, charted && pickText(output, charted.picks));
  const unknown = Math.max(0, ...rows.map(({ risks }) => risks[0].unknown));
  const first = Math.min(state.last, ...(rows.length ? rows.map(({ risks }) => risks[0].first) : [state.first]));
  const tick = (value) => `${shown(100 * value)}%`;
  fill(
    $("risk-figures"),
    rows.length ? table("Risk", ["", ...headings], rows.map(row)) : remark(state.busy ? "" : "Choose one label, above."),
    timed && charted && h("h4", {}, label),
    timed && charted && lineChart(lines.reverse(), { time: timeAxis(), width, height: 170, label, format: share, tick }),
    remark(
      `Of ${counted(MODEL.replicates.count, "replicate")}${timed ? `, in ${spanText(first, state.last)}` : ""}. `,
      unknown > 0 && `Up to ${unknown} have a missing value or threshold, which counts as below.`,
    ),
  );
}
