// Every quantity by step. A quantity with labels unfolds into a row for each.
const sheet = { shows: "trial", words: "", toggled: new Set() };
const MOST_ROWS = 300; // of one quantity; the CSV has them all
const OPEN_BY_DEFAULT = 8;

function sheetValues(quantity, picks) {
  const trial = seriesOf(state.run, quantity, picks);
  if (sheet.shows === "trial") return trial;
  const base = seriesOf(state.benchmark, quantity, picks);
  return sheet.shows === "benchmark"
    ? base
    : trial.map((value, i) => compared(value, base[i], NaN, quantity)[sheet.shows]);
}

function quantityRows(quantity, steps) {
  const dims = cellDims(quantity);
  const size = sizeOf(dims);
  const summed = !dims.length || pools(quantity);
  const usuallyOpen = size <= OPEN_BY_DEFAULT * (summed ? 1 : 4) && quantity.kind !== "flow";
  const open = dims.length > 0 && usuallyOpen !== sheet.toggled.has(quantity.name);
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
  const note = summed ? pickText(quantity, usualPicks(quantity)) : `by ${listed(dims.map(spaced))}`;
  const totals = summed ? cells(usualPicks(quantity)) : h("td", { colspan: steps.length });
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
  return [
    !whole && remark(`Some of the steps. To print them all, choose a span of at most ${6 * STEPS_ON_PAPER}.`),
    (whole ? pages : [sample]).map((steps) => sheetTable(`By ${TIME}`, chief.filter(isTimed), steps)),
  ];
}

function renderWorksheet() {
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
  const quantities = MODEL.quantities.filter(({ name }) =>
    `${name} ${spaced(name)}`.toLowerCase().includes(sheet.words),
  );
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

function buildWorksheet() {
  const find = redrawing(({ target }) => (sheet.words = target.value.trim().toLowerCase()));
  fill(
    $("sheet-controls"),
    h("label", {}, "Find a quantity", h("input", { type: "search", id: "find-quantity", oninput: find })),
    h("span", { id: "sheet-menus" }),
    h("span", { class: "spacer" }),
    h("button", { id: "export-worksheet", onclick: exportWorksheet }, "Export CSV"),
  );
}
