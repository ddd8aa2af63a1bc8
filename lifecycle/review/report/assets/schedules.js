// A parameter that has a value for each step, or for each period, drawn as a curve over its dates.
import { isTimed, PARAMETERS, STEPS, TIME } from "./arrays.js";
import { lineChart } from "./charts.js";
import { $, fill, range, spaced } from "./elements.js";
import { MODEL } from "./model.js";
import { valueText, withUnit } from "./numbers.js";
import { state, timeAxis, valuesWith } from "./state.js";

const readingsOf = ({ name, dims }) =>
  MODEL.readings.flatMap(({ parameters, dim }, number) =>
    parameters.includes(name) && String(dims) === dim ? [`reading ${number}`] : [],
  );

export const isSchedule = (parameter) =>
  parameter.dims.length === 1 &&
  !parameter.choices.length &&
  STEPS.length > 1 &&
  (isTimed(parameter) || readingsOf(parameter).length > 0);

// A step that reads no period, or several, has no one value.
function byStep(parameter, values, run) {
  if (isTimed(parameter)) return Array.from(values);
  const readings = readingsOf(parameter).map((name) => run.arrays.get(name));
  return range(STEPS.length).map((step) => {
    const read = new Set(readings.map((positions) => positions[step]).filter(Number.isFinite));
    return read.size === 1 ? (values[[...read][0]] ?? NaN) : NaN;
  });
}

export function renderSchedules() {
  for (const box of state.run ? $("inputs").querySelectorAll(".schedule") : []) {
    if (!box.clientWidth || box.closest("details:not([open])")) continue;
    const parameter = PARAMETERS.get(box.dataset.of);
    const line = (run, kind, title) =>
      run && { kind, title, stepped: true, values: byStep(parameter, valuesWith(run.changes).get(parameter.name), run) };
    const lines = [line(state.benchmark, "benchmark", "Benchmark"), line(state.run, "trial", "Trial")].filter(Boolean);
    const key = JSON.stringify([box.clientWidth, lines]);
    if (box.drawn === (box.drawn = key)) continue;
    const time = { ...timeAxis(), first: 0, last: STEPS.length - 1 };
    const format = (value) => withUnit(valueText(parameter, value), parameter.unit);
    const label = `${spaced(parameter.name)} by ${TIME}`;
    fill(box, lineChart(lines, { time, width: box.clientWidth, height: 120, label, format, pick: () => {} }));
  }
}
