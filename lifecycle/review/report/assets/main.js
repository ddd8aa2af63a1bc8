// The tabs, and the start.
import { QUANTITIES } from "./arrays.js";
import { renderAssumptions } from "./assumptions.js";
import { buildDiagram, renderDiagram } from "./diagram.js";
import { $, fill, furnish, h } from "./elements.js";
import { buildInputs, markIdleInputs } from "./inputs.js";
import { MODEL } from "./model.js";
import { renderNotices } from "./notices.js";
import { markDates } from "./periods.js";
import { buildPublished } from "./published.js";
import { buildResults, firstChoices, renderGlance, renderResults } from "./results.js";
import { isFlagged, runModel, startWorker } from "./runner.js";
import { renderSchedules } from "./schedules.js";
import { changesOf, lacksReplicates, state, update, updating } from "./state.js";
import { adoptMatching, keepPlace, restore, restorePlace } from "./storage.js";
import { renderSurvival } from "./survival.js";
import { buildTrials, renderTrials } from "./trials.js";
import { buildWorksheet, renderWorksheet } from "./worksheet.js";

const VIEWS = {
  results: renderResults,
  worksheet: renderWorksheet,
  survival: renderSurvival,
  trials: renderTrials,
  diagram: renderDiagram,
  assumptions: renderAssumptions,
  published: () => {},
};
if (!MODEL.factors.length) {
  delete VIEWS.survival;
  $("survival").remove();
}

export function render() {
  if (state.run && !state.output) firstChoices();
  renderNotices();
  const ready = state.run && state.output;
  document.body.dataset.ready = !!ready;
  $("tab-trials").textContent = state.trials.length ? `Trials (${state.trials.length})` : "Trials";
  if (ready) {
    renderGlance();
    markIdleInputs();
    markDates();
    renderSchedules();
    keepPlace();
    if (!state.busy && !state.failure && lacksReplicates()) queueMicrotask(update);
  }
  for (const [name, draw] of Object.entries(VIEWS)) {
    if ((state.printing || name === state.view) && (ready || name === "assumptions")) draw();
  }
}

export function showView(name) {
  state.view = name;
  for (const other of Object.keys(VIEWS)) {
    $(other).classList.toggle("current", other === name);
    furnish($(`tab-${other}`), {
      "aria-selected": String(other === name),
      tabindex: other === name ? 0 : -1,
    });
  }
  render();
}

function buildTabs() {
  const names = Object.keys(VIEWS);
  const move = (event) => {
    const at = names.indexOf(state.view);
    const to = { ArrowRight: at + 1, ArrowLeft: at - 1, Home: 0, End: -1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    showView(names.at(to % names.length));
    $(`tab-${state.view}`).focus();
  };
  for (const name of names) {
    const open = () => {
      showView(name);
      scrollTo(0, Math.min(scrollY, document.querySelector("header").offsetHeight));
    };
    $("tabs").append(
      h(
        "button",
        { id: `tab-${name}`, role: "tab", "aria-controls": name, onclick: open, onkeydown: move },
        $(name).dataset.title,
      ),
    );
    furnish($(name), { role: "tabpanel", "aria-labelledby": `tab-${name}` });
  }
}

fill($("question"), MODEL.doc);
fill($("source"), MODEL.source);
fill(
  $("origin"),
  MODEL.origin,
  MODEL.scenario && ` Its defaults are the scenario ${MODEL.scenario}.`,
  " The model runs in this page, which sends nothing anywhere.",
);
if (MODEL.kernels.slow) startWorker();
restore();
restorePlace();
for (const build of [
  buildTabs,
  buildInputs,
  buildResults,
  buildWorksheet,
  buildTrials,
  buildDiagram,
  buildPublished,
])
  build();
showView("results");
update().then(adoptMatching);

let drawnWidth = innerWidth;
addEventListener("resize", () => innerWidth !== drawnWidth && ((drawnWidth = innerWidth), render()));
addEventListener("beforeprint", () => ((state.printing = true), render()));
addEventListener("afterprint", () => ((state.printing = false), render()));

// For scripts that check the page: a quantity's values, flat and in the order of its `dims`.
window.lifecycle = {
  async result(name) {
    await updating;
    const { dims, pooled } = QUANTITIES.get(name);
    return {
      dims,
      pooled,
      values: Array.from(state.run.arrays.get(name)),
      flagged: isFlagged(state.run),
    };
  },
  // The same for each replicate in turn, where `result` gives their mean.
  async replicates(name) {
    const run = await runModel(changesOf(state.values), [name]);
    return { dims: ["replicate", ...QUANTITIES.get(name).dims], values: Array.from(run.replicates.get(name)) };
  },
};
