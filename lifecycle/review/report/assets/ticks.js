// A parameter with two choices for each label, as a list of ticks.
import { cellText } from "./arrays.js";
import { h, link, range } from "./elements.js";
import { fields, setCells } from "./fields.js";
import { state } from "./state.js";

const UNTICKED = /^(no|off|false|none|skip|not.*|0)$/i;
const MOST_TICKS = 300;

export const hasTicks = ({ choices, dims, start }) =>
  choices.length === 2 && dims.length > 0 && start.length <= MOST_TICKS && !start.some(Number.isNaN);

export function tickList(parameter) {
  const { name, choices, dims } = parameter;
  const on = UNTICKED.test(choices[1]) ? 0 : 1;
  const cells = range(parameter.start.length);
  const set = (some, ticked) => setCells(parameter, some, ticked ? on : 1 - on);
  const boxes = cells.map((cell) =>
    h("input", {
      type: "checkbox",
      "data-parameter": name,
      "data-cell": cell,
      disabled: !!parameter.fixed,
      onchange: ({ target }) => set([cell], target.checked),
    }),
  );
  const rows = boxes.map((box, cell) => h("label", { class: "tick" }, box, cellText(dims, cell)));
  const count = h("span", {});
  const refresh = () => {
    const values = state.values.get(name);
    for (const cell of cells) {
      boxes[cell].checked = values[cell] === on;
      rows[cell].classList.toggle("changed", values[cell] !== parameter.start[cell]);
    }
    count.textContent = `${boxes.filter((box) => box.checked).length} of ${cells.length} ticked for “${choices[on]}”`;
  };
  refresh();
  fields.push(refresh);
  const every = (word, ticked) => link(`${word} ${name}`, () => set(cells, ticked), word);
  return [h("p", { class: "quiet ticked" }, count, !parameter.fixed && [every("All", true), every("None", false)]), rows];
}
