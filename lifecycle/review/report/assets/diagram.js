// The diagram, and what the graph says of whichever entry is chosen in it.
const diagram = { view: "", chosen: null, zoomed: false };
const pictures = [...document.querySelectorAll(".picture")];

function chooseEntry(name) {
  diagram.chosen = name;
  render();
  if ($("entry").getBoundingClientRect().top > innerHeight - 120)
    $("entry").scrollIntoView({ block: "nearest" });
  if (document.activeElement === document.body) $("entry").focus({ preventScroll: true });
}

const entryLink = (name) => link(name, () => chooseEntry(name), ENTRIES.get(name)?.title ?? name);

function quantityLine(quantity) {
  const value = seriesOf(state.run, quantity)[isTimed(quantity) ? state.step : 0];
  const labels = pickText(quantity, usualPicks(quantity));
  return [
    h(
      "span",
      { "data-quantity": quantity.name, "data-value": value },
      withUnit(valueText(quantity, value), quantity.unit),
    ),
    labels && h("small", {}, labels),
  ];
}

function parameterLines(parameter) {
  const source = joined("; ", parameter.source, parameter.range && `range ${rangeText(parameter)}`);
  return [
    parameterText(parameter, state.step),
    " ",
    badge(parameter.status),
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

function entryContent(name) {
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
      { class: !parameter && "pairs" },
      parameter
        ? h("dd", {}, parameterLines(parameter))
        : own.map((quantity) => [
            h("dt", {}, spaced(quantity.name.slice(name.length + 1) || name)),
            h("dd", {}, quantityLine(quantity)),
          ]),
    ),
    plotted &&
      lineChart(linesOf(plotted), {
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

function renderDiagram() {
  const views = options(
    pictures.map(({ dataset }) => [dataset.view, dataset.view === "cycle" ? "the life cycle" : "the inputs"]),
  );
  const zoom = h(
    "button",
    {
      "data-key": "zoom",
      "aria-pressed": String(diagram.zoomed),
      onclick: redrawing(() => (diagram.zoomed = !diagram.zoomed)),
    },
    diagram.zoomed ? "Fit to width" : "Full size",
  );
  const names = options([
    ["", "choose…"],
    ...[...ENTRIES.values(), ...PARAMETERS.values()].map((entry) => [entry.name, entry.title ?? entry.name]),
  ]);
  fill(
    $("diagram-controls"),
    menu("View", "diagram-view", views, diagram.view, (value) => (diagram.view = value)),
    stepMenu(`Values at ${TIME}`, "diagram-step"),
    menu("Entry", "diagram-entry", names, diagram.chosen ?? "", (value) => (diagram.chosen = value || null)),
    h("span", { class: "spacer" }),
    zoom,
  );
  for (const picture of pictures) {
    picture.hidden = picture.dataset.view !== diagram.view;
    picture.classList.toggle("zoomed", diagram.zoomed);
    for (const group of picture.querySelectorAll("[data-name]"))
      group.classList.toggle("chosen", group.dataset.name === diagram.chosen);
  }
  $("entry").classList.toggle("empty", !diagram.chosen);
  fill(
    $("entry"),
    diagram.chosen
      ? entryContent(diagram.chosen)
      : remark("Choose a stage or an edge to see its equation, its values and their sources."),
  );
}

function buildDiagram() {
  diagram.view = pictures[0].dataset.view;
  for (const group of document.querySelectorAll(".picture [data-name]")) {
    const { name, kind } = group.dataset;
    if (!ENTRIES.has(name) && !PARAMETERS.has(name)) continue;
    const choose = (event) => (event.preventDefault(), event.stopPropagation(), chooseEntry(name));
    const press = (event) => ["Enter", " "].includes(event.key) && choose(event);
    furnish(group, {
      tabindex: 0,
      role: "button",
      "aria-label": `${kind} ${ENTRIES.get(name)?.title ?? name}`,
      onclick: choose,
      onkeydown: press,
    });
    // An arrow is too thin to click on.
    if (kind === "edge")
      for (const path of group.querySelectorAll("path[fill=none]"))
        group.append(shape("path", { class: "reach", d: path.getAttribute("d") }));
  }
}
