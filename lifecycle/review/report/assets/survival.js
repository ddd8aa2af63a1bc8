// Survival attribution: each cause's survival in a step, against its mean over the chosen span.
import { QUANTITIES, seriesOf, STEPS, TIME } from "./arrays.js";
import { $, fill, h, remark, spaced, table } from "./elements.js";
import { pageMenu, spanMenus, stepPages, STEPS_AT_ONCE, STEPS_ON_PAPER } from "./menus.js";
import { MODEL } from "./model.js";
import { numberCell, percent, shown } from "./numbers.js";
import { state } from "./state.js";

function factorRow(factor, steps) {
  const total = (name) => seriesOf(state.run, QUANTITIES.get(name));
  const [lost, earlier] = [total(factor.lost), factor.earlier.map(total)];
  const survival = total(factor.entering).map(
    (fish, i) => 1 - lost[i] / earlier.reduce((left, died) => left - died[i], fish),
  );
  const known = survival.slice(state.first, state.last + 1).filter(Number.isFinite);
  const mean = known.reduce((sum, value) => sum + value, 0) / known.length;
  const cell = (step) => {
    const departure = 100 * (survival[step] / mean - 1);
    const rounded = Math.round(10 * departure) / 10 + 0;
    const element = numberCell(departure, percent(rounded), rounded ? "" : "nothing");
    const strength = Math.min(Math.abs(rounded) / 60, 1) * 0.55;
    if (rounded)
      element.style.background = `rgb(${rounded > 0 ? "42 123 196" : "226 120 30"} / ${0.05 + strength})`;
    element.title = `Survival ${shown(survival[step])}`;
    return element;
  };
  return h(
    "tr",
    {},
    h("th", { scope: "row" }, spaced(factor.title), h("small", {}, spaced(factor.cause))),
    numberCell(mean),
    steps.map(cell),
  );
}

export function renderSurvival() {
  const pages = stepPages(STEPS_AT_ONCE);
  const controls = h("div", { class: "controls" }, spanMenus("survival"), pageMenu("survival-page", pages));
  const grid = (steps) =>
    table(
      "Survival by cause",
      ["Cause", "#Mean survival", ...steps.map((step) => `#${STEPS[step]}`)],
      MODEL.factors.map((factor) => factorRow(factor, steps)),
      "sheet",
    );
  const onPaper = stepPages(STEPS_ON_PAPER + (TIME === "year" ? 3 : 0));
  fill(
    $("factors"),
    controls,
    state.printing ? onPaper.slice(0, 4).map(grid) : grid(pages[state.page]),
    state.printing &&
      onPaper.length > 4 &&
      remark(`Steps after ${STEPS[onPaper[3].at(-1)]} are left out. To print them, choose a later span.`),
  );
}
