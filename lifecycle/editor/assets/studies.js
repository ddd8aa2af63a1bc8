// Studies and exports: the slow work, which shows its progress and can be stopped.
import { add } from "./adding.js";
import { giveUp, work } from "./api.js";
import { dialog } from "./dialogs.js";
import { inTurn } from "./edits.js";
import { download, toast, told } from "./notices.js";
import { fill, h } from "./shared.js";
import { busy, entries, on, state } from "./state.js";

const EXPORTS = [
  ["html", "Report", "One web page that runs the model, and can be emailed."],
  ["xlsx", "Workbook", "The model as a spreadsheet of live formulas."],
  ["csv", "Results", "Every stage and formula of this run, as CSV."],
  ["svg", "Diagram, as SVG", "The life cycle, for a web page or a slide."],
  ["png", "Diagram, as PNG", "The same, as a picture."],
  ["pdf", "Diagram, as PDF", "The same, for a paper."],
];
let showProgress = null;
on("progress", (progress) => showProgress?.(progress));

// Closing the dialog stops the work. `show` gives what the dialog then holds, or nothing to close it.
async function slowly(title, task, more, show) {
  const [bar, words, began] = [
    h("progress", { "aria-label": "Progress" }),
    h("p", { class: "quiet" }, "Starting…"),
    Date.now(),
  ];
  const view = h("div", { class: "outcome" }, bar, words);
  const opened = dialog({ title, content: view, wide: task === "study" });
  opened.cancel.textContent = "Stop";
  showProgress = (progress) => {
    if (progress?.[1]) [bar.max, bar.value] = [progress[1], progress[0]];
    const share = progress?.[1]
      ? `${progress[0].toLocaleString("en-US")} of ${progress[1].toLocaleString("en-US")}, after`
      : "Working, for";
    words.textContent = `${share} ${Math.round((Date.now() - began) / 1000)} s`;
  };
  busy(opened, true);
  try {
    await inTurn(() => giveUp(({ name }) => name === "review", 2000));
    const content = show(await work(task, more, opened.signal));
    if (content) fill(view, content);
    else opened.box.close();
  } catch (error) {
    fill(view);
    opened.refuse(error);
  } finally {
    opened.cancel.textContent = "Close";
    busy(opened, false);
  }
}

const warned = (problems) => problems.map((problem) => h("p", { class: "problem warning" }, told(problem)));

export const runStudy = (name) =>
  slowly(`Study: ${name}`, "study", { name }, ({ text, plot, problems }) => [
    warned(problems),
    h("pre", { tabindex: 0 }, text),
    plot && h("img", { src: `data:image/png;base64,${plot}`, alt: `The plot of ${name}` }),
  ]);

function choose(title, choices, others = {}, note = "") {
  const card = ([heading, about, then]) =>
    h(
      "button",
      { type: "button", class: "card", onclick: () => (opened.box.close(), then()) },
      h("b", {}, heading),
      h("small", {}, about),
    );
  const opened = dialog({
    title,
    content: [note && h("p", { class: "quiet" }, note), h("div", { class: "cards" }, choices.map(card))],
    others,
  });
}

export function chooseStudy() {
  const choices = entries("studies").map(({ name, keys }) => [name, keys.doc ?? "", () => runStudy(name)]);
  const note = choices.length
    ? ""
    : "A study is a sweep or an analysis that is saved in the graph. This one has none yet.";
  choose("Run a study", choices, { "Add a sweep": () => add("studies") }, note);
}

export function chooseExport() {
  const exporting = (kind, title) => () =>
    slowly(
      `Export: ${title}`,
      "export",
      { kind, scenario: state.scenario || null },
      ({ content, problems }) => {
        const name = state.file.replace(/\.ya?ml$/i, `.${kind}`);
        download(new Blob([Uint8Array.from(atob(content), (byte) => byte.charCodeAt(0))]), name);
        const done = `${name} is in your downloads.`;
        return problems.length ? [h("p", {}, done), warned(problems)] : toast(done);
      },
    );
  const note = `Of the text as it stands, saved or not${state.scenario ? `, in the scenario ${state.scenario}` : ""}.`;
  choose(
    "Export",
    EXPORTS.map(([kind, title, about]) => [title, about, exporting(kind, title)]),
    {},
    note,
  );
}
