// Steps in words, and the steps that read each label of a parameter.
import { cellText, isTimed, PARAMETERS, positionsOf, STEPS, TIME } from "./arrays.js";
import { MONTHS } from "./charts.js";
import { $, joined, range } from "./elements.js";
import { MODEL } from "./model.js";
import { state } from "./state.js";

const MOST_SPELLS = 3;

function dayText(step, later = 0) {
  const date = new Date(Date.parse(STEPS[step]) + later * 86_400_000);
  const day = MODEL.time.step === "month" ? "" : date.getUTCDate();
  return joined(" ", day, MONTHS[date.getUTCMonth()], date.getUTCFullYear());
}

// "29 Apr to 12 May 1987", to the end of the last step.
export function spanText(first, last) {
  if (TIME === "year")
    return first === last ? `year ${STEPS[first]}` : `years ${STEPS[first]} to ${STEPS[last]}`;
  const [from, to] = [dayText(first), dayText(last, MODEL.time.step === "week" ? 6 : 0)];
  return from === to ? from : `${from.slice(-5) === to.slice(-5) ? from.slice(0, -5) : from} to ${to}`;
}

// They come from the latest run, since an input may set the length of a period.
export function datesOf(parameter, cell) {
  const positions = positionsOf(parameter.dims, cell);
  const spells = [];
  const readers = new Map();
  MODEL.readings.forEach(({ parameters, dim }, number) => {
    if (state.run && parameters.includes(parameter.name))
      readers.set(dim, [...(readers.get(dim) ?? []), state.run.arrays.get(`reading ${number}`)]);
  });
  if (!readers.size || isTimed(parameter)) return "";
  const reads = (step) =>
    [...readers].every(([dim, all]) =>
      all.some((read) => read[step] === positions[parameter.dims.indexOf(dim)]),
    );
  for (const step of range(STEPS.length).filter(reads)) {
    if (spells.at(-1)?.[1] === step - 1) spells.at(-1)[1] = step;
    else spells.push([step, step]);
  }
  return spells.length > MOST_SPELLS
    ? `${spanText(...spells[0])}, and ${spells.length - 1} more times`
    : spells.map((spell) => spanText(...spell)).join("; ");
}

export function datedCellText(parameter, cell) {
  const dates = datesOf(parameter, cell);
  return cellText(parameter.dims, cell) + (dates && `, ${dates}`);
}

export function markDates() {
  for (const caption of $("inputs").querySelectorAll(".dates"))
    caption.textContent = datesOf(PARAMETERS.get(caption.dataset.of), Number(caption.dataset.at));
}
