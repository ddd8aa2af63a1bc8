// The panel of inputs.
import { affects, cellText, isUniform, PARAMETERS } from "./arrays.js";
import { $, counted, fill, folded, h, joined, listed, range, remark, spaced, titled } from "./elements.js";
import { field, fields, shiftField } from "./fields.js";
import { options } from "./menus.js";
import { MODEL } from "./model.js";
import { shown } from "./numbers.js";
import { FIRST_OUTPUT } from "./results.js";
import { isSchedule, renderSchedules } from "./schedules.js";
import { changesOf, sameChanges, state, update, valuesWith } from "./state.js";
import { hasTicks, tickList } from "./ticks.js";

const FEW_CELLS = 6;
const FEATURED_CELLS = 24; // a featured parameter with no more starts unfolded
const CELLS_AT_ONCE = 120;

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
  const isFeatured = MODEL.featured.inputs.includes(parameter.name);
  const open = isFeatured && size <= FEATURED_CELLS;
  const uniform = isUniform(parameter.start);
  const shifts = !uniform && !parameter.choices.length && !parameter.fixed && !parameter.drawn && !parameter.epoch;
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
        title: joined(
          ". The graph's value: ",
          parameter.name,
          joined(", ", parameter.status, parameter.source),
        ),
      },
      h("b", {}, titled(isFeatured ? parameter.name : parameter.name.split(".").at(-1))),
      h("span", { class: "unit" }, parameter.unit),
    ),
    (parameter.doc || parameter.fixed) &&
      remark(parameter.doc, parameter.fixed && ` It ${parameter.fixed}, so it is fixed on this page.`),
    parameter.drawn && remark("Each replicate has its own draw. This is their median; another value replaces them."),
    h("p", { class: "quiet idle" }),
    isSchedule(parameter) && h("div", { class: "schedule", "data-of": parameter.name }),
    hasTicks(parameter)
      ? size <= FEW_CELLS || isFeatured
        ? tickList(parameter)
        : folded(values, () => tickList(parameter))
      : size <= FEW_CELLS
        ? list()
        : [shifts && shiftField(parameter), all(), folded(values, list, open)],
  );
}

export function loadChanges(changes) {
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

export function buildInputs() {
  const partOf = (parameter) => parameter.name.split(".").slice(0, -1).join(".");
  const idle = (parameter) => !!FIRST_OUTPUT && !affects(parameter, FIRST_OUTPUT);
  const featured = MODEL.featured.inputs.map((name) => PARAMETERS.get(name));
  const ordered = MODEL.parameters
    .filter((each) => !featured.includes(each))
    .sort((a, b) => idle(a) - idle(b));
  const boxesOf = (part) => ordered.filter((parameter) => partOf(parameter) === part).map(parameterBox);
  const parts = [...new Set(MODEL.parameters.filter((each) => ordered.includes(each)).map(partOf))].filter(
    Boolean,
  );
  const groups = parts.map((part) =>
    h("details", { class: "part" }, h("summary", {}, `Part: ${spaced(part)}`), boxesOf(part)),
  );
  const rest = [boxesOf(""), groups];
  const others =
    featured.length > 0 &&
    ordered.length > 0 &&
    h(
      "details",
      { class: "part", id: "other-inputs" },
      h("summary", {}, counted(ordered.length, "other input")),
      rest,
    );
  const find = ({ target }) => {
    const words = target.value.trim().toLowerCase();
    for (const box of $("inputs").querySelectorAll(".parameter"))
      box.hidden = !box.dataset.words.includes(words);
    for (const group of $("inputs").querySelectorAll(".part")) {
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
    featured.map(parameterBox),
    others || rest,
    !PARAMETERS.size && h("p", { class: "parameter quiet" }, "This model has no parameters."),
  );
  $("inputs").addEventListener("toggle", renderSchedules, true);
  $("defaults").onclick = () => loadChanges([]);
  $("show-inputs").onclick = ({ target }) => {
    const open = document.body.classList.toggle("editing");
    target.setAttribute("aria-expanded", open);
    target.textContent = open ? "Done" : "Edit";
    renderSchedules();
  };
}

export function markIdleInputs() {
  for (const box of $("inputs").querySelectorAll(".parameter[data-name]")) {
    const idle = !affects(PARAMETERS.get(box.dataset.name), state.output);
    box.querySelector(".idle").textContent = idle ? `Does not affect ${spaced(state.output.name)}.` : "";
  }
}

export function showChanges() {
  for (const refresh of fields) refresh();
  const count = new Set(changesOf(state.values).map(([name]) => name)).size;
  $("changed-count").textContent = count ? `${count} changed` : "";
}
