// The graph's studies beside the figures that they cite. They were run when the page was written.
import { $, badge, capital, counted, fill, folded, h, remark, table, titled } from "./elements.js";
import { MODEL } from "./model.js";
import { numberCell, shown, signed } from "./numbers.js";

const SIDES = { both: "±", at_least: "−", at_most: "+" };

function figureRows(verdict, figures) {
  const rows = figures.map(([name, unit, within, ...numbers]) => {
    const [cited, found, allowed] = numbers.map(Number);
    return h(
      "tr",
      { class: !within && "miss" },
      h("th", { scope: "row" }, name),
      h("td", { class: "unit" }, unit),
      numberCell(cited, shown(cited, 8)),
      numberCell(found, shown(found, 6)),
      numberCell(found - cited, signed(found - cited, 3)),
      numberCell(allowed, SIDES[verdict.side] + shown(allowed, 3)),
      h("td", {}, within ? "within" : "beyond"),
    );
  });
  return table(
    verdict.title,
    ["Figure", "Unit", `#${capital(verdict.kind)}`, "#This model", "#Difference", "#Tolerance", ""],
    rows,
    "figures",
  );
}

function verdictBlock(verdict) {
  const [kind, word] = verdict.fails
    ? ["flagged", "missed"]
    : verdict.misses
      ? ["assumed", "known shortfall"]
      : ["printed", "holds"];
  const shownAtOnce = 3;
  const rest = verdict.figures.length - shownAtOnce;
  const more = `${verdict.figures.length < verdict.count ? "The next" : "The other"} ${counted(rest, "figure")}`;
  return h(
    "div",
    { class: "verdict" },
    h(
      "h4",
      {},
      verdict.title,
      " ",
      h("span", { class: `badge ${kind}` }, word),
      " ",
      verdict.calibrated && badge("calibrated"),
      " ",
      verdict.kind === "reference" && h("span", { class: "badge" }, "not published"),
    ),
    h("p", {}, verdict.conditions),
    verdict.calibrated && h("p", {}, h("b", {}, "Calibrated: "), verdict.calibrated),
    remark(
      `${shown(verdict.count - verdict.misses)} of ${counted(verdict.count, "figure")} within the tolerance. `,
      verdict.kind === "reference" && "These are check calculations, and were not published. ",
      verdict.misses > 0 && verdict.shortfall,
    ),
    figureRows(verdict, verdict.figures.slice(0, shownAtOnce)),
    rest > 0 && folded(more, () => figureRows(verdict, verdict.figures.slice(shownAtOnce))),
    rest > 0 &&
      h(
        "p",
        { class: "quiet left-out" },
        `${more} ${rest > 1 ? "are" : "is"} left out, unless unfolded before printing.`,
      ),
  );
}

export function buildPublished() {
  const cards = MODEL.studies.map((study) =>
    h(
      "div",
      { class: "card" },
      h("h3", {}, titled(study.name)),
      study.doc && h("p", {}, study.doc),
      study.note && remark(study.note),
      study.verdicts.map(verdictBlock),
    ),
  );
  const unrun = MODEL.studies.filter((study) => study.note).length;
  const tally = MODEL.tally.map((line) => h("p", {}, h("b", {}, line)));
  const about = cards.length
    ? "Each comparison has its own inputs, which it names. It says nothing of this page's defaults or trials, where they differ. The worst figures come first."
    : "This graph cites no published figures.";
  fill(
    $("study-list"),
    h(
      "div",
      { class: "card", id: "tally" },
      tally,
      unrun > 0 && h("p", {}, `Not run, and so not counted: ${unrun} of the studies.`),
      h("p", {}, about),
    ),
    cards,
  );
}
