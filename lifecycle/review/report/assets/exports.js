// Files for the reader to keep.
import {
  cellDims, cellText, isTimed, isUniform, LABELS, poolText, positionsOf, same, sizeOf, STEPS, TIME,
  usualPicks,
} from "./arrays.js";
import { h, joined, range } from "./elements.js";
import { MODEL } from "./model.js";
import { valueText } from "./numbers.js";
import { runsNow, state, valuesWith } from "./state.js";
import { savedOutcome } from "./trials.js";
import { foundQuantities, hasTotal, isUnfolded, sheet, sheetValues } from "./worksheet.js";

function download(suffix, text, type) {
  const address = URL.createObjectURL(new Blob([text], { type }));
  h("a", { href: address, download: MODEL.name.replace(/[^\p{L}\p{M}\p{N}_-]+/gu, "_") + suffix }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60_000);
}

// A spreadsheet would run text that starts like a formula, so an apostrophe goes before it.
function csvCell(value) {
  if (typeof value === "number") return Number.isNaN(value) ? "" : String(value);
  const text = /^\s*[=+\-@]|^[\t\r]/.test(value) && !/^-?[\d.]+$/.test(value) ? `'${value}` : value;
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

const downloadCsv = (suffix, rows) =>
  download(suffix, `\ufeff${rows.map((row) => row.map(csvCell).join(",")).join("\r\n")}\r\n`, "text/csv");
const exported = (item, value) =>
  item.choices.length || item.epoch ? valueText(item, value).replace(/^–$/, "") : value;

// `maturation_rate[origin=natural, age=3]`, or null if a label cannot be written in a selection.
function selection(name, dims, cell) {
  const picks = positionsOf(dims, cell).map((position, i) => {
    const label = LABELS.get(dims[i])[position];
    if (!MODEL.wordy.includes(dims[i])) return `${dims[i]}=${label}`;
    const quote = ["'", '"'].find((mark) => !label.includes(mark));
    return quote && !/[^ -~]/.test(label) ? `${dims[i]}=${quote}${label}${quote}` : null;
  });
  return picks.includes(null) ? null : name + (dims.length ? `[${picks.join(", ")}]` : "");
}

const cellName = (name, dims, cell) => selection(name, dims, cell) ?? `${name}[${cellText(dims, cell)}]`;

// The rows and the span that are shown, or else every row in every step.
export async function exportWorksheet(everything) {
  const { shows } = sheet;
  const steps = everything ? range(STEPS.length) : range(state.last - state.first + 1, state.first);
  const wanted = (everything ? MODEL.quantities : foundQuantities()).flatMap((quantity) => {
    const dims = cellDims(quantity);
    const labelled = dims.length > 0 && (everything || isUnfolded(quantity) || !hasTotal(quantity));
    return [
      ...(hasTotal(quantity) ? [[quantity, quantity.name, usualPicks(quantity)]] : []),
      ...range(labelled ? sizeOf(dims) : 0).map((cell) => [
        quantity,
        cellName(quantity.name, dims, cell),
        positionsOf(dims, cell),
      ]),
    ];
  });
  const runs = await runsNow();
  const rows = wanted.map(([quantity, name, picks]) => {
    const values = sheetValues(quantity, picks, shows, runs).map((value) =>
      ["change", "percent"].includes(shows) ? value : exported(quantity, value),
    );
    return [
      name,
      shows === "percent" ? "%" : quantity.unit,
      joined("; ", poolText(quantity, picks), quantity.note),
      isTimed(quantity) ? "" : values[0],
      ...steps.map((step) => (isTimed(quantity) ? values[step] : "")),
    ];
  });
  const heading = ["quantity", "unit", "note", "whole run", ...steps.map((step) => STEPS[step])];
  downloadCsv(`_worksheet_${shows}${everything ? "_all" : ""}.csv`, [heading, ...rows]);
}

// Every input that is a single number, and any other that some trial changed.
export function exportTrials() {
  const changed = new Set(
    state.trials.flatMap((trial) => trial.changes.map(([name, cell]) => `${cell} ${name}`)),
  );
  const inputs = MODEL.parameters.flatMap((parameter) =>
    range(parameter.start.length)
      .filter((cell) => !parameter.dims.length || changed.has(`${cell} ${parameter.name}`))
      .map((cell) => [parameter, cell]),
  );
  const heading = [
    "trial",
    "output",
    "unit",
    TIME,
    "value",
    "benchmark",
    "change",
    "percent change",
    "cost (million USD)",
    "cost per fish gained (USD)",
    "flagged",
    "benchmark inputs",
  ];
  heading.push(
    ...inputs.map(([{ name, dims, unit }, cell]) => cellName(name, dims, cell) + (unit && ` (${unit})`)),
  );
  heading.push(...STEPS.map((step) => `output in ${step}`));
  const rows = state.trials.map((trial) => {
    const [now, values] = [savedOutcome(trial), valuesWith(trial.changes)];
    const series = trial.values.map((value) => exported(now.quantity, Number(value)));
    return [
      trial.name,
      now.title,
      now.quantity.unit,
      now.when,
      exported(now.quantity, now.trial),
      exported(now.quantity, now.base),
      now.change,
      now.percent,
      Number(trial.cost),
      now.costPerFish,
      trial.flagged ? "yes" : "no",
      trial.against,
      ...inputs.map(([parameter, cell]) => exported(parameter, values.get(parameter.name)[cell])),
      ...(isTimed(now.quantity) ? series : STEPS.map(() => "")),
    ];
  });
  downloadCsv("_trials.csv", [heading, ...rows]);
}

// JSON's strings are YAML's too, once the characters that YAML does not print are escaped.
const yamlText = (text) =>
  JSON.stringify(text).replace(
    /[\u007f-\u00a0\u2028\u2029\ufeff\ufffe\uffff]/g,
    (c) => `\\u${c.charCodeAt(0).toString(16).padStart(4, "0")}`,
  );

function yamlValue(parameter, value) {
  if (Number.isNaN(value)) return "missing";
  return parameter.choices.length || parameter.epoch
    ? yamlText(valueText(parameter, value))
    : String(value).replace(/^(-?\d)e/, "$1.0e");
}

function byLabel(parameter, values, dims = parameter.dims, offset = 0) {
  if (!dims.length) return yamlValue(parameter, values[offset]);
  const inner = (label, i) =>
    `${yamlText(label)}: ${byLabel(parameter, values, dims.slice(1), offset + i * sizeOf(dims.slice(1)))}`;
  return `{${LABELS.get(dims[0]).map(inner).join(", ")}}`;
}

// A scenario says how a trial differs from the graph itself, whatever this page's defaults are.
function settingsOf(trial) {
  const all = valuesWith(trial.changes);
  return MODEL.parameters.flatMap((parameter) => {
    const { name, dims } = parameter;
    const values = all.get(name);
    const cells = range(values.length).filter((cell) => !same(values[cell], parameter.declared[cell]));
    const line = (key, value) =>
      `    ${/^[\w.]+$/.test(key) ? key : yamlText(key)}: ${value}${parameter.unit && `  # ${parameter.unit}`}`;
    if (!cells.length) return [];
    if (isUniform(values)) return [line(name, yamlValue(parameter, values[0]))];
    const keys = cells.map((cell) => selection(name, dims, cell));
    if (keys.includes(null) || keys.length > 200)
      return [line(name, `{dims: [${dims.join(", ")}], value: ${byLabel(parameter, values)}}`)];
    return cells.map((cell, i) => line(keys[i], yamlValue(parameter, values[cell])));
  });
}

export function exportScenarios() {
  const span = MODEL.time.moved ? ` --first ${STEPS[0]} --last ${STEPS.at(-1)}` : "";
  const lines = [
    `# Paste these into the graph, or run: lifecycle run MODEL --scenarios THIS_FILE${span}`,
    "scenarios:",
  ];
  for (const trial of [...state.trials].reverse()) {
    const settings = settingsOf(trial);
    lines.push(`  ${yamlText(trial.name)}:${settings.length ? "" : " {}"}`, ...settings);
  }
  download("_trials.yaml", `${lines.join("\n")}\n`, "text/yaml");
}
