// The menus that several views share. A choice changes `state`, and the view is drawn again.
import { STEPS } from "./arrays.js";
import { h, range } from "./elements.js";
import { render } from "./main.js";
import { state } from "./state.js";

export const KINDS = { stage: "Stages", trait: "Traits", formula: "Formulas", flow: "Flows along edges" };
export const STEPS_AT_ONCE = 100;
export const STEPS_ON_PAPER = 7;

export const redrawing = (apply) => (value) => (apply(value), render());
export const options = (pairs) => pairs.map(([value, text]) => h("option", { value }, text));

export function menu(label, id, choices, chosen, choose) {
  const onchange = redrawing(() => choose(select.value));
  const select = h("select", { id, "data-key": id, onchange }, choices);
  select.value = chosen;
  return h("label", {}, label, select);
}

export const stepOptions = (first, last) => options(range(last - first + 1, first).map((i) => [i, STEPS[i]]));
export const stepMenu = (label, id) =>
  menu(label, id, stepOptions(state.first, state.last), state.step, (value) => (state.step = Number(value)));

// Typing 15 passes through 1, so the other end and the step go back to where they were if they can.
let spanMove = null;
function moveEnd(end, value) {
  const place = () => JSON.stringify([end, state.first, state.last, state.step]);
  const before = spanMove?.after === place() ? spanMove.before : { ...state };
  const [first, last] =
    end === "first" ? [value, Math.max(before.last, value)] : [Math.min(before.first, value), value];
  Object.assign(state, { first, last, step: Math.min(Math.max(before.step, first), last) });
  spanMove = { before, after: place() };
}

export function spanMenus(prefix) {
  const [from, to] = ["first", "last"].map((end) => (value) => moveEnd(end, Number(value)));
  return [
    menu("From", `${prefix}-first`, stepOptions(0, STEPS.length - 1), state.first, from),
    menu("To", `${prefix}-last`, stepOptions(0, STEPS.length - 1), state.last, to),
  ];
}

// The chosen span, cut into pages that a browser draws quickly.
export function stepPages(size) {
  const count = state.last - state.first + 1;
  return range(Math.ceil(count / size)).map((page) =>
    range(Math.min(size, count - page * size), state.first + page * size),
  );
}

export function pageMenu(id, pages) {
  state.page = Math.min(state.page, pages.length - 1);
  const choices = options(pages.map((steps, i) => [i, `${STEPS[steps[0]]} to ${STEPS[steps.at(-1)]}`]));
  return pages.length > 1 && menu("Page", id, choices, state.page, (value) => (state.page = Number(value)));
}
