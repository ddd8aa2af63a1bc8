// Every parameter with its source, the least certain first.
import { cellDims, cellText, isTimed, isUniform, PARAMETERS, same, sizeOf } from "./arrays.js";
import { $, capital, fill, h, listed, range, spaced, table } from "./elements.js";
import { rangeText } from "./fields.js";
import { MODEL } from "./model.js";
import { valueText, withUnit } from "./numbers.js";
import { datedCellText } from "./periods.js";
import { state } from "./state.js";

const STATUSES = new Map([
  ["assumed", "These are the modeller's own choices."],
  ["calibrated", "These were adjusted to fit results."],
  ["borrowed", "These come from another study, river or stock."],
  ["inferred", "These were worked out from the source's results."],
  ["corrected", "The source prints something else, in error."],
  ["printed", "These are as the source prints them."],
  ["", "The graph does not say where these come from."],
]);

export const LABELLED_CELLS = 12;

// With a step, a series gives its value in that step alone.
export function parameterText(parameter, step = null, values = state.values.get(parameter.name)) {
  let { dims } = parameter;
  if (step !== null && isTimed(parameter)) {
    dims = cellDims(parameter);
    values = values.subarray(step * sizeOf(dims), (step + 1) * sizeOf(dims));
  }
  const text = (value) => (Number.isNaN(value) ? "missing" : valueText(parameter, value, 6));
  if (isUniform(values)) return withUnit(text(values[0]), Number.isNaN(values[0]) ? "" : parameter.unit);
  const by = `by ${listed(dims.map(spaced))}`;
  const labelled = (value, cell) => `${cellText(dims, cell)}: ${withUnit(text(value), parameter.unit)}`;
  if (values.length <= LABELLED_CELLS) return Array.from(values, labelled).join(";\n");
  const known = values.filter((value) => !Number.isNaN(value)).sort();
  const span = parameter.choices.length
    ? [...new Set(known)].map(text).join(", ")
    : `${text(known[0])} to ${text(known.at(-1))}`;
  return `${withUnit(span, parameter.unit)}, ${by}`;
}

// The status and the source belong to the graph's value, so wherever they are shown, this is too.
export function changedNote(parameter, step = null) {
  const values = state.values.get(parameter.name);
  const cells = range(values.length).filter((cell) => !same(values[cell], parameter.declared[cell]));
  if (!cells.length) return "";
  const stride = sizeOf(cellDims(parameter));
  const inStep = step !== null && isTimed(parameter);
  const here = inStep ? cells.filter((cell) => Math.floor(cell / stride) === step) : cells;
  if (!here.length) return "Changed in other steps";
  const cellNote = (cell) =>
    `${withUnit(valueText(parameter, parameter.declared[cell], 6), parameter.unit)} for ${datedCellText(parameter, cell)}`;
  const few = here.length <= 3 && (inStep ? stride : values.length) > LABELLED_CELLS;
  return `Changed; the graph has ${few ? here.map(cellNote).join("; ") : parameterText(parameter, step, parameter.declared)}`;
}

function assumptionRow(parameter) {
  const changed = changedNote(parameter);
  return h(
    "tr",
    {},
    h("th", { scope: "row" }, h("code", {}, parameter.name), parameter.doc && h("small", {}, parameter.doc)),
    h("td", { class: !!changed && "changed" }, parameterText(parameter), changed && h("small", {}, changed)),
    h(
      "td",
      {},
      parameter.range && rangeText(parameter),
      parameter.prior && h("small", {}, `Prior: ${parameter.prior}`),
    ),
    h("td", {}, parameter.source),
  );
}

export function renderAssumptions() {
  const cards = [...STATUSES].map(([status, meaning]) => {
    const own = MODEL.parameters.filter((parameter) => parameter.status === status);
    const title = capital(status || "no status");
    return (
      own.length > 0 &&
      h(
        "div",
        { class: "card" },
        h(
          "h3",
          {},
          title,
          " ",
          h("span", { class: `badge ${status}` }, own.length),
          " ",
          h("span", { class: "unit" }, meaning),
        ),
        table(title, ["Parameter", "Value", "Range", "Source"], own.map(assumptionRow), "assumptions"),
      )
    );
  });
  fill(
    $("assumption-list"),
    cards,
    !PARAMETERS.size && h("p", { class: "card" }, "This model has no parameters."),
  );
}
