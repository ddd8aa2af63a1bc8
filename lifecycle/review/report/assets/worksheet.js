// Every quantity by step. A quantity with labels unfolds into a row for each.
import {
  cellDims, cellText, isTimed, pickText, pools, positionsOf, seriesOf, sizeOf, STEPS, TIME, usualPicks,
} from "./arrays.js";
import { $, counted, fill, h, joined, listed, range, remark, spaced, table } from "./elements.js";
import { exportWorksheet } from "./exports.js";
import { render } from "./main.js";
import {
  KINDS, menu, options, pageMenu, redrawing, spanMenus, stepPages, STEPS_AT_ONCE, STEPS_ON_PAPER,
} from "./menus.js";
import { MODEL } from "./model.js";
import { compared, numberCell, percent, shown, signed, valueText } from "./numbers.js";
import { state } from "./state.js";

export const sheet = { shows: "trial", words: "", toggled: new Set() };
const MOST_ROWS = 300; // of one quantity; the CSV has them all
const OPEN_BY_DEFAULT = 8;

export function sheetValues(quantity, picks, shows = sheet.shows, { run, benchmark } = state) {
  const trial = seriesOf(run, quantity, picks);
  if (shows === "trial") return trial;
  const base = seriesOf(benchmark, quantity, picks);
  return shows === "benchmark"
    ? base
    : trial.map((value, i) => compared(value, base[i], NaN, quantity)[shows]);
}

export const foundQuantities = () =>
  MODEL.quantities.filter(({ name }) => `${name} ${spaced(name)}`.toLowerCase().includes(sheet.words));
export const hasTotal = (quantity) => !cellDims(quantity).length || pools(quantity);

export function isUnfolded(quantity) {
  const dims = cellDims(quantity);
  const usually = sizeOf(dims) <= OPEN_BY_DEFAULT * (hasTotal(quantity) ? 1 : 4) && quantity.kind !== "flow";
  return dims.length > 0 && usually !== sheet.toggled.has(quantity.name);
}

function quantityRows(quantity, steps) {
  const dims = cellDims(quantity);
  const [size, summed, open] = [sizeOf(dims), hasTotal(quantity), isUnfolded(quantity)];
  const text = { change: signed, percent }[sheet.shows] ?? ((value) => valueText(quantity, value));
  const cells = (picks) => {
    const values = sheetValues(quantity, picks);
    return steps.map((step) => numberCell(values[step], text(values[step]), values[step] ? "" : "nothing"));
  };
  const toggle = () => (sheet.toggled.delete(quantity.name) || sheet.toggled.add(quantity.name), render());
  const name = spaced(quantity.name);
  const title = dims.length
    ? h(
        "button",
        { class: "fold", "aria-expanded": String(open), "data-key": quantity.name, onclick: toggle },
        name,
      )
    : name;
  const pooling = summed ? pickText(quantity, usualPicks(quantity)) : `by ${listed(dims.map(spaced))}`;
  const note = joined("; ", pooling, quantity.note);
  const leftOut = state.printing && !open && `${counted(size, "row")} left out`;
  const totals = summed
    ? cells(usualPicks(quantity))
    : h("td", { colspan: steps.length, class: "unit" }, leftOut);
  const unit = h("td", { class: "unit" }, sheet.shows === "percent" ? "" : quantity.unit);
  const rows = [
    h(
      "tr",
      { "data-quantity": quantity.name },
      h("th", { scope: "row", title: quantity.doc }, title, note && h("small", {}, note)),
      unit,
      totals,
    ),
  ];
  for (const cell of range(open ? Math.min(size, MOST_ROWS) : 0)) {
    const heading = h("th", { scope: "row" }, cellText(dims, cell));
    rows.push(
      h(
        "tr",
        { class: "label", "data-quantity": quantity.name, "data-cell": cell },
        heading,
        h("td"),
        cells(positionsOf(dims, cell)),
      ),
    );
  }
  if (open && size > MOST_ROWS)
    rows.push(h("tr", { class: "label" }, h("th", {}, `and ${shown(size - MOST_ROWS)} more, in the CSV`)));
  return rows;
}

function sheetTable(label, quantities, steps, headings = steps.map((step) => STEPS[step])) {
  const rows = Object.entries(KINDS).map(([kind, title]) => {
    const own = quantities.filter((quantity) => quantity.kind === kind);
    return (
      own.length > 0 && [
        h("tr", { class: "group" }, h("th", {}, title), h("td", { colspan: steps.length + 1 })),
        own.map((quantity) => quantityRows(quantity, steps)),
      ]
    );
  });
  return (
    quantities.length > 0 &&
    table(label, [label, "Unit", ...headings.map((text) => `#${text}`)], rows, "sheet")
  );
}

// Paper gets the stages and formulas, at a few steps spread over the span, unless all of them fit on a few pages.
function printedSheet(quantities) {
  const chief = quantities.filter((quantity) => quantity.kind !== "flow" || sheet.words);
  const pages = stepPages(STEPS_ON_PAPER);
  const sample = range(STEPS_ON_PAPER).map(
    (i) => state.first + Math.round((i * (state.last - state.first)) / (STEPS_ON_PAPER - 1)),
  );
  const whole = pages.length <= 6;
  const flows = quantities.length - chief.length;
  const folds = chief.some((quantity) => cellDims(quantity).length && !isUnfolded(quantity));
  return [
    sheet.words && remark(`Names without “${sheet.words}” are left out.`),
    flows > 0 &&
      remark(`${counted(flows, "flow")} along edges are left out. To print some, find them by name.`),
    folds && remark("Where a quantity is folded, its rows by label are left out. Unfold it to print them."),
    !whole &&
      remark(
        `Only ${STEPS_ON_PAPER} of ${counted(state.last - state.first + 1, "step")} are shown. To print them all, choose a span of at most ${6 * STEPS_ON_PAPER}.`,
      ),
    (whole ? pages : [sample]).map((steps) => sheetTable(`By ${TIME}`, chief.filter(isTimed), steps)),
  ];
}

export function renderWorksheet() {
  if (!state.benchmark) sheet.shows = "trial";
  const pages = stepPages(STEPS_AT_ONCE);
  const views = [
    ["trial", "the trial"],
    ["benchmark", "the benchmark"],
    ["change", "the change"],
    ["percent", "the change, per cent"],
  ];
  fill(
    $("sheet-menus"),
    menu(
      "Show",
      "sheet-shows",
      options(views.slice(0, state.benchmark ? 4 : 1)),
      sheet.shows,
      (value) => (sheet.shows = value),
    ),
    spanMenus("sheet"),
    pageMenu("sheet-page", pages),
  );
  const quantities = foundQuantities();
  const steps = pages[state.page];
  fill(
    $("sheet"),
    state.printing && remark(`This shows ${new Map(views).get(sheet.shows)}.`),
    state.printing ? printedSheet(quantities) : sheetTable(`By ${TIME}`, quantities.filter(isTimed), steps),
    sheetTable(
      "For the whole run",
      quantities.filter((quantity) => !isTimed(quantity)),
      [0],
      ["Value"],
    ),
    remark(quantities.length ? "A dash is a missing value." : "No quantity has that name."),
  );
}

export function buildWorksheet() {
  const find = redrawing(({ target }) => (sheet.words = target.value.trim().toLowerCase()));
  fill(
    $("sheet-controls"),
    h("label", {}, "Find a quantity", h("input", { type: "search", id: "find-quantity", oninput: find })),
    h("span", { id: "sheet-menus" }),
    h("span", { class: "spacer" }),
    h("button", { id: "export-worksheet", onclick: () => exportWorksheet(false) }, "Export CSV"),
    h("button", { id: "export-everything", onclick: () => exportWorksheet(true) }, "Export everything"),
  );
}
