// The panel of inputs. Each field has a function in `fields` that shows the current value again.
const fields = [];
const FEW_CELLS = 6;
const CELLS_AT_ONCE = 120;

const isOutside = (parameter, value) =>
  !!parameter.range && (value < parameter.range[0] || value > parameter.range[1]);
const rangeText = ({ range: [low, high], unit }) => withUnit(`${shown(low, 6)} to ${shown(high, 6)}`, unit);

// Without a range in the graph, a slider covers a likely span. Any number can still be typed.
function sliderEnds(parameter, value) {
  if (parameter.range?.every(Number.isFinite) && parameter.range[0] < parameter.range[1])
    return parameter.range;
  if (!Number.isFinite(value) || value === 0) return [0, 1];
  if (parameter.temperature) return [value - 10, value + 10];
  if (
    !parameter.unit &&
    parameter.start.every((each) => each >= 0 && each <= 1) &&
    value >= 0.01 &&
    value < 1
  )
    return [0, 1];
  return value > 0 ? [0, 2 * value] : [2 * value, 0];
}

function setCells(parameter, cells, value) {
  for (const cell of cells) state.values.get(parameter.name)[cell] = value;
  update();
}

// One field for one cell, or for all `cells` at once.
function field(parameter, cells, caption, sliding) {
  const label = spaced(parameter.name) + (caption ? `, ${caption}` : "");
  const common = {
    "aria-label": label,
    "data-parameter": parameter.name,
    "data-cell": cells.length > 1 ? "all" : cells[0],
    disabled: parameter.fixed,
  };
  const alike = (values) => cells.every((cell) => same(values[cell], values[cells[0]]));
  const current = () =>
    alike(state.values.get(parameter.name)) ? state.values.get(parameter.name)[cells[0]] : NaN;
  const problem = h("p", { class: "problem" });
  const mayBeMissing = cells.length === 1 && parameter.declared.some(Number.isNaN);
  let box;
  let slider;
  if (parameter.choices.length) {
    const choose = () => setCells(parameter, cells, Number(box.value));
    box = h(
      "select",
      { ...common, onchange: choose },
      h("option", { value: "", hidden: true }, cells.length > 1 ? "varies" : "missing"),
      options(parameter.choices.map((choice, i) => [i, choice])),
    );
  } else {
    const type = () => {
      if (Number.isFinite(box.valueAsNumber) || (mayBeMissing && !box.validity.badInput))
        setCells(parameter, cells, box.valueAsNumber);
      else problem.textContent = "Enter a number. Until then, the last one is used.";
    };
    box = h("input", { ...common, type: "number", step: "any", oninput: type, onblur: () => refresh() });
    if (sliding && !parameter.fixed) {
      const [low, high] = sliderEnds(parameter, parameter.start[cells[0]]);
      const notch = 10 ** Math.floor(Math.log10((high - low) / 40));
      const rounded = (value) => Number(value.toPrecision(12));
      const slide = () =>
        setCells(parameter, cells, Math.min(Math.max(rounded(slider.valueAsNumber), low), high));
      const ends = {
        min: rounded(Math.floor(low / notch + 1e-9) * notch),
        max: rounded(Math.ceil(high / notch - 1e-9) * notch),
      };
      slider = h("input", {
        type: "range",
        ...ends,
        step: rounded(notch),
        "aria-label": `${label}, slider`,
        oninput: slide,
      });
    }
  }
  const row = h(
    "div",
    { class: `field ${slider ? "" : "plain"}` },
    caption && h("span", { class: "caption" }, caption),
    slider,
    box,
    problem,
  );
  function refresh(force) {
    const [value, values] = [current(), state.values.get(parameter.name)];
    if (force || document.activeElement !== box) box.value = Number.isFinite(value) ? value : "";
    if (slider && Number.isFinite(value) && (force || document.activeElement !== slider))
      slider.value = value;
    box.placeholder = !alike(values) ? "varies" : Number.isNaN(value) ? "missing" : shown(value);
    row.classList.toggle(
      "changed",
      cells.some((cell) => !same(values[cell], parameter.start[cell])),
    );
    box.setAttribute("aria-invalid", isOutside(parameter, value));
    problem.textContent = isOutside(parameter, value) ? `Outside its range, ${rangeText(parameter)}.` : "";
  }
  refresh();
  fields.push(refresh);
  return row;
}

// Moves a whole series or table at once, keeping its shape: by a factor, or for a temperature by some degrees.
function shiftField(parameter) {
  const { start, temperature } = parameter;
  const moved = (value, by) =>
    by === none ? value : Number((temperature ? value + by : value * by).toPrecision(12));
  const [none, ends] = temperature
    ? [0, { min: -10, max: 10, step: 0.1 }]
    : [1, { min: 0, max: 2, step: 0.01 }];
  const caption = temperature ? "add" : "times";
  const label = `${spaced(parameter.name)}, ${temperature ? "degrees added to" : "multiple of"} the defaults`;
  let by = none;
  const shift = ({ target }) => {
    if (!Number.isFinite(target.valueAsNumber)) return;
    by = target.valueAsNumber;
    state.values.set(
      parameter.name,
      start.map((value) => moved(value, by)),
    );
    update();
  };
  const slider = h("input", { type: "range", ...ends, "aria-label": `${label}, slider`, oninput: shift });
  const box = h("input", {
    type: "number",
    step: "any",
    "aria-label": label,
    "data-shifts": parameter.name,
    oninput: shift,
  });
  const row = h("div", { class: "field" }, h("span", { class: "caption" }, caption), slider, box);
  const refresh = (force) => {
    const fits = (amount) =>
      state.values.get(parameter.name).every((value, cell) => same(value, moved(start[cell], amount)));
    const amount = [by, none].find(fits);
    if (force || document.activeElement !== box) box.value = amount ?? "";
    slider.value = amount ?? none;
    row.classList.toggle("changed", amount !== none);
  };
  refresh();
  fields.push(refresh);
  return row;
}

function cellFields(parameter, first = 0) {
  const count = Math.min(parameter.start.length - first, CELLS_AT_ONCE);
  const rows = range(count, first).map((cell) =>
    field(parameter, [cell], cellText(parameter.dims, cell), true),
  );
  const rest = parameter.start.length - first - count;
  const showMore = () => {
    const next = cellFields(parameter, first + count);
    more.replaceWith(...next);
    next[0].querySelector("input, select").focus();
  };
  const more = h("button", { class: "link", onclick: showMore }, `Show more (${shown(rest)} left)`);
  return rest ? [...rows, more] : rows;
}

function parameterBox(parameter) {
  const size = parameter.start.length;
  const list = () => cellFields(parameter);
  const uniform = parameter.start.every((value) => same(value, parameter.start[0]));
  const shifts = !uniform && !parameter.choices.length && !parameter.fixed;
  const all = () => field(parameter, range(size), shifts ? "one value for all" : "all", uniform);
  const values = `${shown(size)} values by ${listed(parameter.dims.map(spaced))}`;
  return h(
    "div",
    {
      class: "parameter",
      "data-name": parameter.name,
      "data-words": `${parameter.name} ${spaced(parameter.name)} ${parameter.doc}`.toLowerCase(),
    },
    h(
      "div",
      {
        class: "name",
        title: [parameter.name, parameter.status, parameter.source].filter(Boolean).join(" · "),
      },
      h("b", {}, capital(spaced(parameter.name.split(".").at(-1)))),
      h("span", { class: "unit" }, parameter.unit),
    ),
    (parameter.doc || parameter.fixed) &&
      h(
        "p",
        { class: "quiet" },
        parameter.doc,
        parameter.fixed && " It sets a delay, so it is fixed on this page.",
      ),
    size <= FEW_CELLS ? list() : [shifts && shiftField(parameter), all(), folded(values, list)],
  );
}

function loadChanges(changes) {
  state.values = valuesWith(changes);
  for (const refresh of fields) refresh(true);
  return update();
}

function scenarioMenu() {
  const changesIn = ({ changes }) =>
    Object.entries(changes).flatMap(([name, cells]) =>
      Object.entries(cells).map(([cell, value]) => [name, Number(cell), String(value)]),
    );
  const choices = MODEL.scenarios.map(({ name, doc, changes }, i) =>
    h(
      "option",
      { value: i, title: doc, disabled: !changes },
      name + (changes ? "" : " (needs a page of its own)"),
    ),
  );
  const choose = () => select.value && loadChanges(changesIn(MODEL.scenarios[select.value]));
  const select = h(
    "select",
    { id: "scenario", "aria-label": "Load a scenario", onchange: choose },
    options([["", "Scenario…"]]),
    choices,
  );
  fields.push(() => {
    const chosen = select.value && changesOf(valuesWith(changesIn(MODEL.scenarios[select.value])));
    if (chosen && !sameChanges(chosen, changesOf(state.values))) select.value = "";
  });
  return select;
}

function buildInputs() {
  const partOf = (parameter) => parameter.name.split(".").slice(0, -1).join(".");
  const boxesOf = (part) =>
    MODEL.parameters.filter((parameter) => partOf(parameter) === part).map(parameterBox);
  const parts = [...new Set(MODEL.parameters.map(partOf))].filter(Boolean);
  const groups = parts.map((part) =>
    h("details", { class: "part" }, h("summary", {}, `Part: ${spaced(part)}`), boxesOf(part)),
  );
  const find = ({ target }) => {
    const words = target.value.trim().toLowerCase();
    for (const box of $("inputs").querySelectorAll(".parameter"))
      box.hidden = !box.dataset.words.includes(words);
    for (const group of groups) {
      group.hidden = !group.querySelector(".parameter:not([hidden])");
      group.open = !!words;
    }
  };
  const search =
    MODEL.parameters.length > 8 &&
    h("input", {
      type: "search",
      id: "find-input",
      placeholder: "Find an input",
      "aria-label": "Find an input",
      oninput: find,
    });
  const tools = [search, MODEL.scenarios.length > 0 && scenarioMenu()].filter(Boolean);
  fill(
    $("inputs"),
    tools.length > 0 && h("div", { class: "tools" }, tools),
    boxesOf(""),
    groups,
    !PARAMETERS.size && h("p", { class: "parameter quiet" }, "This model has no parameters."),
  );
  $("defaults").onclick = () => loadChanges([]);
  $("show-inputs").onclick = ({ target }) => {
    const open = document.body.classList.toggle("editing");
    target.setAttribute("aria-expanded", open);
    target.textContent = open ? "Done" : "Edit";
  };
}

function showChanges() {
  for (const refresh of fields) refresh();
  const count = new Set(changesOf(state.values).map(([name]) => name)).size;
  $("changed-count").textContent = count ? `${count} changed` : "";
}
