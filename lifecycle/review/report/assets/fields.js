// The fields in which a value is set. Each has a function in `fields` that shows the current value again.
import { same } from "./arrays.js";
import { h, joined, spaced } from "./elements.js";
import { options } from "./menus.js";
import { shown, tidy, valueText, withUnit } from "./numbers.js";
import { datesOf } from "./periods.js";
import { state, update } from "./state.js";
import { numberBox } from "./typing.js";

export const fields = [];

export const isOutside = (parameter, value) =>
  !!parameter.range && (value < parameter.range[0] || value > parameter.range[1]);
export const rangeText = (parameter) =>
  withUnit(parameter.range.map((end) => valueText(parameter, end, 6)).join(" to "), parameter.unit);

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

export function setCells(parameter, cells, value) {
  for (const cell of cells) state.values.get(parameter.name)[cell] = value;
  update();
}

function sliderFor(parameter, cells, label) {
  const [low, high] = sliderEnds(parameter, parameter.start[cells[0]]);
  const notch = 10 ** Math.floor(Math.log10((high - low) / 40));
  return h("input", {
    type: "range",
    min: tidy(Math.floor(low / notch + 1e-9) * notch),
    max: tidy(Math.ceil(high / notch - 1e-9) * notch),
    step: tidy(notch),
    "aria-label": `${label}, slider`,
    oninput: ({ target }) =>
      setCells(parameter, cells, Math.min(Math.max(tidy(target.valueAsNumber), low), high)),
  });
}

// One field for one cell, or for all `cells` at once.
export function field(parameter, cells, caption, sliding) {
  const label = spaced(parameter.name) + (caption ? `, ${caption}` : "");
  const common = {
    "aria-label": label,
    "data-parameter": parameter.name,
    "data-cell": cells.length > 1 ? "all" : cells[0],
    disabled: !!parameter.fixed,
  };
  const alike = (values) => cells.every((cell) => same(values[cell], values[cells[0]]));
  const current = () =>
    alike(state.values.get(parameter.name)) ? state.values.get(parameter.name)[cells[0]] : NaN;
  const problem = h("p", { class: "problem" });
  const mayBeMissing = cells.length === 1 && parameter.declared.some(Number.isNaN);
  let box;
  let slider;
  let lastShown;
  if (parameter.choices.length) {
    const choose = () => setCells(parameter, cells, Number(box.value));
    box = h(
      "select",
      { ...common, onchange: choose },
      h("option", { value: "", hidden: true }, cells.length > 1 ? "varies" : "missing"),
      options(parameter.choices.map((choice, i) => [i, choice])),
    );
  } else if (parameter.epoch) {
    const days = () => (Date.parse(box.value) - Date.parse(parameter.epoch)) / 86_400_000;
    // A year that is half typed is a date too, but not one that was meant.
    const choose = () => box.value >= "1000" && setCells(parameter, cells, days());
    box = h("input", { ...common, type: "date", onchange: choose, onblur: () => refresh(true) });
  } else {
    const remember = () => {
      const earlier = state.values.get(parameter.name).slice();
      return () => (state.values.set(parameter.name, earlier.slice()), update());
    };
    const set = (value) => setCells(parameter, cells, value);
    // A phone's keypad for decimals has no minus sign.
    const inputmode = parameter.range?.[0] >= 0 && "decimal";
    box = numberBox({ ...common, inputmode }, { set, remember, mayBeMissing, show: () => refresh() });
    if (sliding && !parameter.fixed) slider = sliderFor(parameter, cells, label);
  }
  const row = h(
    "div",
    { class: `field ${slider ? "" : "plain"}` },
    caption && h("span", { class: "caption" }, caption),
    cells.length === 1 &&
      h(
        "small",
        { class: "dates", "data-of": parameter.name, "data-at": cells[0] },
        datesOf(parameter, cells[0]),
      ),
    slider,
    box,
    problem,
  );
  function refresh(force) {
    const [value, values] = [current(), state.values.get(parameter.name)];
    if (parameter.choices.length) box.value = Number.isFinite(value) ? value : "";
    else if (parameter.epoch) {
      if (force || document.activeElement !== box) box.value = Number.isFinite(value) ? valueText(parameter, value) : "";
    } else {
      if (force || (document.activeElement !== box && !same(value, lastShown))) box.reset();
      box.display(value);
    }
    lastShown = value;
    if (slider && Number.isFinite(value) && (force || document.activeElement !== slider))
      slider.value = value;
    box.placeholder = !alike(values) ? "varies" : Number.isNaN(value) ? "missing" : shown(value);
    row.classList.toggle(
      "changed",
      cells.some((cell) => !same(values[cell], parameter.start[cell])),
    );
    box.setAttribute("aria-invalid", isOutside(parameter, value));
    const outside = isOutside(parameter, value) && `Outside its range, ${rangeText(parameter)}.`;
    problem.textContent = joined(" ", box.note, outside);
  }
  refresh();
  fields.push(refresh);
  return row;
}

// Moves a whole series or table at once, keeping its shape: by a factor, or for a temperature by some degrees.
export function shiftField(parameter) {
  const { start, temperature } = parameter;
  const moved = (value, by) => (by === none ? value : tidy(temperature ? value + by : value * by));
  const [none, ends] = temperature
    ? [0, { min: -10, max: 10, step: 0.1 }]
    : [1, { min: 0, max: 2, step: 0.01 }];
  const caption = temperature ? "add" : "times";
  const label = `${spaced(parameter.name)}, ${temperature ? "degrees added to" : "multiple of"} every value`;
  let [base, by] = [start, none];
  const set = (amount) => {
    by = amount;
    state.values.set(
      parameter.name,
      base.map((value) => moved(value, by)),
    );
    update();
  };
  const remember =
    (earlier = by) =>
    () =>
      set(earlier);
  const slide = ({ target }) => (box.reset(), set(target.valueAsNumber));
  const slider = h("input", { type: "range", ...ends, "aria-label": `${label}, slider`, oninput: slide });
  const box = numberBox(
    { "aria-label": label, "data-shifts": parameter.name },
    { set, remember, show: () => refresh() },
  );
  const problem = h("p", { class: "problem" });
  const row = h("div", { class: "field" }, h("span", { class: "caption" }, caption), slider, box, problem);
  const refresh = (force) => {
    const values = state.values.get(parameter.name);
    const fits = (from, amount) => values.every((value, cell) => same(value, moved(from[cell], amount)));
    // Values that were set in some other way are what moves from here on, unless they are the defaults, moved.
    if (force || !fits(base, by)) {
      const cell = start.findIndex((value) => Number.isFinite(value) && value !== 0);
      const amount = Number(
        (temperature ? values[cell] - start[cell] : values[cell] / start[cell]).toFixed(8),
      );
      [base, by] = Number.isFinite(amount) && fits(start, amount) ? [start, amount] : [values.slice(), none];
      box.reset();
    }
    box.display(by);
    slider.value = by;
    problem.textContent = box.note;
    row.classList.toggle("changed", by !== none);
  };
  refresh();
  fields.push(refresh);
  return row;
}
