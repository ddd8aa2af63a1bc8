// What the reader must know before trusting the numbers: flags, range warnings, and work in progress.
import { cellText, TIME } from "./arrays.js";
import { $, capital, counted, fill, h, joined, spaced, titled } from "./elements.js";
import { isOutside, rangeText } from "./fields.js";
import { MODEL } from "./model.js";
import { shown, valueText, withUnit } from "./numbers.js";
import { FEATURED } from "./results.js";
import { isFlagged, runner } from "./runner.js";
import { state, valuesWith } from "./state.js";

const MOST_FINDINGS = 6;

export function setBusy(busy) {
  state.busy = busy;
  document.body.dataset.busy = busy;
  if (!MODEL.kernels.slow) return;
  $("views").setAttribute("aria-busy", busy);
  $("activity").textContent = !busy ? "" : runner.worker ? "Computing in the background…" : "Computing…";
}

// The first failure of each check, earliest first, in the words that `lifecycle run` uses.
function findings(run, advisory) {
  const found = MODEL.checks.flatMap((check, number) => {
    const cells = run.failures?.get(`cell ${number}`) ?? [];
    const step = cells.findIndex(Number.isFinite);
    if (step < 0 || check.advisory !== advisory) return [];
    const value = run.failures.get(`value ${number}`)[step];
    const what = Number.isNaN(value) ? "missing" : `${shown(value, 6)}, which is ${check.problem}`;
    const place = joined(", ", check.timed && cellText([TIME], step), cellText(check.dims, cells[step]));
    return [
      {
        step,
        check,
        text: `${capital(check.subject)} is ${what}${place && ` (${check.timed ? "first in " : ""}${place})`}.`,
      },
    ];
  });
  const causes = found.filter(({ check }) => !check.consequence);
  return (causes.length ? causes : found).sort((a, b) => a.step - b.step).map(({ text }) => text);
}

function rangeWarnings(run) {
  const values = valuesWith(run.changes);
  const outside = MODEL.parameters.flatMap((parameter) => {
    const value = values.get(parameter.name).find((each) => isOutside(parameter, each));
    const amount = withUnit(valueText(parameter, value ?? NaN, 6), parameter.unit);
    return value === undefined
      ? []
      : [`${titled(parameter.name)} is ${amount}, outside its range of ${rangeText(parameter)}.`];
  });
  return [...outside, ...findings(run, true)];
}

export function notice(kind, heading, lines = []) {
  const more = lines.length > MOST_FINDINGS ? [`And ${lines.length - MOST_FINDINGS} more.`] : [];
  const items = [...lines.slice(0, MOST_FINDINGS), ...more].map((line) => h("li", {}, line));
  return h(
    "div",
    { class: `notice ${kind}` },
    h(items.length ? "b" : "span", {}, heading),
    items.length > 0 && h("ul", {}, items),
  );
}

const amongReplicates = (count, most = "") =>
  MODEL.replicates ? ` in ${most}${shown(count)} of ${counted(MODEL.replicates.count, "replicate")}` : "";

function replicatesNote() {
  const { count, seed, chance } = MODEL.replicates;
  const luck = "The trial and the benchmark have the same luck.";
  return `Numbers and lines are means of ${counted(count, "replicate")}, with seed ${seed}. ${luck} Chance: ${spaced(chance)}.`;
}

export function renderNotices() {
  const { run, benchmark } = state;
  const warnings = run ? rangeWarnings(run) : [];
  const gaps = [...new Set([state.output, ...FEATURED])]
    .filter((quantity) => run?.missing?.get(quantity?.name))
    .map(({ name }) => `${titled(name)} is missing${amongReplicates(run.missing.get(name), "up to ")}.`);
  const notices = [
    state.failure &&
      notice("flag", "This browser could not run the model, so the results are not current.", [
        state.failure,
      ]),
    isFlagged(run) &&
      notice(
        "flag",
        `Flagged${amongReplicates(run.flagged)}: a rate or count is impossible, and was used as written.`,
        findings(run, false),
      ),
    isFlagged(benchmark) &&
      benchmark !== run &&
      notice("flag", "The benchmark is flagged.", findings(benchmark, false)),
    warnings.length > 0 && notice("warning", "Outside the range that the model is meant for.", warnings),
    state.unsaved &&
      notice("warning", "This browser will not keep the trials. Export them before you close the page."),
    state.printing &&
      state.busy &&
      notice("flag", "These results are not yet those of the inputs. Print again."),
    MODEL.chance && notice("", MODEL.chance),
    MODEL.replicates && notice("", replicatesNote()),
    gaps.length > 0 && notice("warning", "Some means leave out replicates that have no value.", gaps),
    !run && !state.failure && notice("", `This model is ${MODEL.replicates ? "run many times" : "large"}. The first results are on their way.`),
  ].filter(Boolean);
  // A screen reader announces every change here, so make none without need.
  if (notices.map((each) => each.textContent).join("") !== $("notices").textContent)
    fill($("notices"), notices);
}
