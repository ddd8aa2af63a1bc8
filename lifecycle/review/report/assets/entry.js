// What the graph says of the entry that is chosen in the diagram, and its values.
import {
  cellDims, cellText, ENTRIES, isTimed, nearly, PARAMETERS, pickText, positionsOf, QUANTITIES, seriesOf,
  sizeOf, TIME, usualPicks,
} from "./arrays.js";
import { changedNote, LABELLED_CELLS, parameterText } from "./assumptions.js";
import { lineChart } from "./charts.js";
import { chooseEntry } from "./diagram.js";
import { $, badge, h, joined, link, range, spaced } from "./elements.js";
import { rangeText } from "./fields.js";
import { MODEL } from "./model.js";
import { shown, valueText, withUnit } from "./numbers.js";
import { linesOf } from "./results.js";
import { state, timeAxis } from "./state.js";

const entryLink = (name) => link(name, () => chooseEntry(name), ENTRIES.get(name)?.title ?? name);

function quantityLine(quantity) {
  const at = (picks) => seriesOf(state.run, quantity, picks)[isTimed(quantity) ? state.step : 0];
  const dims = cellDims(quantity);
  const cells = range(dims.length && sizeOf(dims) <= LABELLED_CELLS ? sizeOf(dims) : 0);
  const value = at(usualPicks(quantity));
  const note = joined("; ", pickText(quantity, usualPicks(quantity)), quantity.note);
  const line = (cell) => `${cellText(dims, cell)}: ${valueText(quantity, at(positionsOf(dims, cell)))}`;
  return [
    h(
      "span",
      { "data-quantity": quantity.name, "data-value": value },
      withUnit(valueText(quantity, value), quantity.unit),
    ),
    note && h("small", {}, note),
    cells.length > 1 && h("small", { class: "lines" }, cells.map(line).join("\n")),
  ];
}

// An edge's rates as they came out in this step: of all its fish together, and of each label.
function rateLines(edge) {
  const [source, taken, died] = [edge.source, `${edge.name}.taken`, `${edge.name}.died`].map((name) =>
    QUANTITIES.get(name),
  );
  const line = (title, part, whole, rate = (ratio) => ratio) => {
    const at = (picks) =>
      rate(seriesOf(state.run, part, picks)[state.step] / seriesOf(state.run, whole, picks)[state.step]);
    const dims = cellDims(whole);
    const labelled =
      dims.length > 0 && String(dims) === String(cellDims(part)) && sizeOf(dims) <= LABELLED_CELLS;
    const cells = range(labelled ? sizeOf(dims) : 0).map((cell) => [
      cellText(dims, cell),
      at(positionsOf(dims, cell)),
    ]);
    const known = cells.filter(([, value]) => Number.isFinite(value));
    const value = at(undefined);
    return [
      h("dt", {}, title),
      h(
        "dd",
        {},
        h(
          "span",
          { "data-rate": title, "data-value": value },
          Number.isFinite(value) ? shown(value) : "no fish in this step",
        ),
        known.some(([, each]) => !nearly(each, value)) &&
          h(
            "small",
            { class: "lines" },
            known.map(([labels, each]) => `${labels}: ${shown(each)}`).join("\n"),
          ),
      ),
    ];
  };
  return [
    source &&
      line(
        edge.takesFish ? "share taken" : `${taken.unit} for each of ${spaced(source.name)}`,
        taken,
        source,
      ),
    died && line("survival", died, taken, (lost) => 1 - lost),
  ];
}

function parameterLines(parameter) {
  const source = joined("; ", parameter.source, parameter.range && `range ${rangeText(parameter)}`);
  const changed = changedNote(parameter, state.step);
  return [
    h("span", { class: !!changed && "changed" }, parameterText(parameter, state.step)),
    " ",
    changed ? h("small", {}, changed, " ", badge(parameter.status)) : badge(parameter.status),
    h("small", {}, source || "No source is given."),
  ];
}

// The parameters behind some formulas too, since those are what have sources.
function readThrough(names) {
  const found = new Set(names);
  for (const name of found)
    if (ENTRIES.get(name)?.kind === "formula") for (const other of ENTRIES.get(name).reads) found.add(other);
  return [...found];
}

function readList(heading, names) {
  const item = (name) => {
    const [parameter, quantity] = [PARAMETERS.get(name), QUANTITIES.get(name)];
    return [
      h("dt", {}, entryLink(name)),
      h("dd", {}, parameter ? parameterLines(parameter) : quantity && quantityLine(quantity)),
    ];
  };
  return names.length > 0 && [h("h4", {}, heading), h("dl", {}, names.map(item))];
}

export function entryContent(name) {
  const parameter = PARAMETERS.get(name);
  const entry = ENTRIES.get(name) ?? {
    kind: "parameter",
    title: name,
    doc: parameter.doc,
    lines: [],
    functions: [],
    reads: [],
  };
  const own = MODEL.quantities.filter((quantity) => quantity.owner === name);
  const edges = (end) => MODEL.entries.filter((other) => other[end] === name);
  const links = (heading, entries) =>
    entries.length > 0 && [
      h("h4", {}, heading),
      h(
        "ul",
        { class: "links" },
        entries.map((other) => h("li", {}, entryLink(other.name))),
      ),
    ];
  const plotted = own.find(isTimed);
  const sources = entry.kind === "stage" ? edges("target").flatMap((edge) => edge.reads) : [];
  return [
    h("p", { class: "kind" }, entry.kind),
    h("h3", {}, entry.title),
    entry.doc && h("p", {}, entry.doc),
    entry.lines.map(([key, text]) => h("p", { class: "equation" }, h("span", {}, key), h("code", {}, text))),
    entry.functions.map((text) => h("p", { class: "equation" }, h("span", {}, "where"), h("code", {}, text))),
    h(
      "h4",
      {},
      plotted || (parameter && isTimed(parameter)) ? `At ${cellText([TIME], state.step)}` : "Value",
    ),
    h(
      "dl",
      {},
      entry.kind === "edge" && rateLines(entry),
      parameter
        ? h("dd", {}, parameterLines(parameter))
        : own.map((quantity) => [
            h("dt", {}, spaced(quantity.name.slice(name.length + 1) || name)),
            h("dd", {}, quantityLine(quantity)),
          ]),
    ),
    plotted &&
      lineChart(linesOf(plotted), {
        time: timeAxis(),
        width: state.printing ? 300 : Math.max($("entry").clientWidth - 36, 220),
        height: 130,
        label: `${spaced(plotted.name)} by ${TIME}`,
        marked: state.step,
      }),
    readList(
      "It depends on",
      readThrough([...entry.reads, ...sources]).filter((other) => other !== name),
    ),
    links("Edges in", edges("target")),
    links("Edges out", edges("source")),
    links(
      "Used by",
      MODEL.entries.filter((other) => other.reads.includes(name) && other !== entry),
    ),
  ];
}
