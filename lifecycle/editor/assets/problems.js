// The list of faults and warnings, each with its remedy, and a button where one click can make it.
import { apply } from "./edits.js";
import { worded } from "./notices.js";
import { $, counted, fill, h } from "./shared.js";
import { on, problems, select } from "./state.js";
import { goTo } from "./text.js";

export function problemItem(problem, key, placed = true) {
  const { line, column, elsewhere, code, message, remedy, warning, fixes = [] } = problem;
  const show = () => (problem.id && select(problem.id), goTo(line, column));
  const place = line
    ? h("button", { class: "link", "data-key": key, onclick: show }, `Line ${line}`)
    : elsewhere;
  const mend = ({ title, edit }, i) =>
    h("button", { class: "fix", "data-key": `${key} ${i}`, onclick: () => apply(edit) }, worded(title));
  return h(
    "li",
    { class: `problem ${warning ? "warning" : "fault"}` },
    h(
      "p",
      {},
      placed && place && [place, ": "],
      worded(message),
      " ",
      h("span", { class: "code", title: `lifecycle help ${code}` }, code),
    ),
    h("p", { class: "remedy" }, worded(remedy), " ", fixes.map(mend)),
  );
}

on("problems", () => {
  const all = problems().sort((a, b) => a.warning - b.warning);
  const faults = all.filter(({ warning }) => !warning).length;
  const words = [
    faults && counted(faults, "fault"),
    all.length > faults && counted(all.length - faults, "warning"),
  ];
  $("verdict").textContent = words.filter(Boolean).join(", ") || "No faults";
  $("verdict").className = `badge ${faults ? "fault" : all.length ? "warning" : "good"}`;
  fill(
    $("problems"),
    h(
      "ul",
      { class: "problems", "aria-label": "Faults and warnings" },
      all.map((problem, i) => problemItem(problem, `problem ${i}`)),
    ),
  );
});
