// The form when nothing is selected: the whole model, with a slider for each parameter.
import { add } from "./adding.js";
import { connect } from "./connecting.js";
import { menu } from "./dialogs.js";
import { apply } from "./edits.js";
import { choiceBox, keyOf, longBox, slider, small, textBox } from "./fields.js";
import { h } from "./shared.js";
import { emit, entries, problems, select, state } from "./state.js";
import { goTo } from "./text.js";

export const titleOf = (entry) =>
  entry.ends ? entry.ends.join(" → ") + (entry.keys.name ? ` (${entry.name})` : "") : entry.name;
let wanted = "";

function heading(entry, where) {
  const faulty = problems().some(({ id, warning }) => id === entry.id && !warning);
  const link = small(keyOf(entry.id, [where]), titleOf(entry), () => select(entry.id, "form"));
  const origin = entry.base && (entry.own.length ? "overridden" : entry.included ? "included" : "inherited");
  return h(
    "span",
    { class: "name" },
    link,
    origin && h("span", { class: "badge" }, origin),
    faulty && h("span", { class: "badge fault" }, "fault"),
  );
}

export function parameterRow(entry) {
  const { id, keys, choices } = entry;
  let value = h("span", { class: "quiet" }, entry.summary ?? "");
  if (typeof keys.value === "string" && !entry.bound) {
    value = choices?.length
      ? choiceBox(entry, "value", choices)
      : textBox(id, ["value"], keys.value, { complete: "units" });
    value.setAttribute("aria-label", entry.name);
  }
  const unit = keys.unit && value.matches("input") && h("span", { class: "unit" }, keys.unit);
  return h(
    "li",
    { class: "parameter", "data-parameter": id, title: keys.doc },
    heading(entry, "link"),
    unit,
    value,
    slider(entry),
  );
}

export function entryRow(entry) {
  const { value, labels } = entry.keys;
  const shape = entry.section === "stages" && [entry.unit, ...(entry.dims ?? [])].join(" by ");
  const about = [shape, labels, value, entry.keys.doc].find(
    (each) => typeof each === "string" || Array.isArray(each),
  );
  return h(
    "li",
    {},
    heading(entry, "link"),
    h("span", { class: "quiet about" }, [about ?? ""].flat().join(", ")),
  );
}

function timeFields() {
  const { first, last, step } = state.outline.keys.time;
  const dated = /^\d{4}-/.test(first ?? "");
  const onchange = ({ target: { value } }) => {
    const { time } = state.outline.keys;
    const years = [time.first, time.last].map((end) => String(end).slice(0, 4));
    const ends = value ? [`${years[0]}-01-01`, `${years[0]}-12-31`] : years;
    const moved =
      Boolean(value) === /^\d{4}-/.test(time.first)
        ? []
        : [
            [["time", "first"], ends[0]],
            [["time", "last"], ends[1]],
          ];
    apply({ do: "set", id: "model", changes: [...moved, [["time", "step"], value || null]] });
  };
  const steps = [
    ["", "1 year"],
    ...new Set(["1 month", "1 week", "1 day", ...(dated && step ? [step] : [])]),
  ];
  const labelled = (title, control) => h("label", { class: "field" }, h("span", {}, title), control);
  return h(
    "div",
    { class: "row" },
    labelled("From", textBox("model", ["time", "first"], first)),
    labelled("To", textBox("model", ["time", "last"], last)),
    labelled("Step", menu({ "data-key": "model step", onchange }, steps, dated ? step : "")),
  );
}

const SECTIONS = [
  ["parameters", "Parameters", "parameter"],
  ["formulas", "Formulas", "formula"],
  ["scenarios", "Scenarios", "scenario"],
  ["studies", "Studies", "study"],
  ["dimensions", "Dimensions", "dimension"],
  ["stages", "Stages", "stage"],
  ["edges", "Edges", "edge"],
  ["functions", "Functions"],
  ["include", "Parts"],
];
const WITH_FORMS = [
  "format",
  "name",
  "title",
  "source",
  "doc",
  "time",
  ...SECTIONS.map(([section]) => section),
];

function list([section, title, one]) {
  const shown = entries(section).filter(({ name }) => name.toLowerCase().includes(wanted));
  if (!shown.length && (wanted || !one)) return null;
  const adding =
    one && small(`add ${section}`, `+ Add ${one}`, () => (section === "edges" ? connect() : add(section)));
  return h(
    "section",
    {},
    h("h3", {}, title, adding),
    h("ul", { class: "entries" }, shown.map(section === "parameters" ? parameterRow : entryRow)),
  );
}

export function overview() {
  const { keys, sections } = state.outline;
  const others = sections.filter((section) => !WITH_FORMS.includes(section));
  const lineOf = (section) => state.text.split("\n").findIndex((line) => line.startsWith(`${section}:`)) + 1;
  const oninput = ({ target }) => ((wanted = target.value.trim().toLowerCase()), emit("form"));
  return [
    h(
      "div",
      { class: "bar" },
      h("h2", {}, "Model"),
      h("input", {
        type: "search",
        placeholder: "Find",
        "aria-label": "Find an entry",
        "data-key": "find",
        oninput,
        ...(wanted && !document.activeElement.matches("[type=search]") && { value: wanted }),
      }),
    ),
    h(
      "div",
      { class: "body" },
      !wanted && [
        h(
          "label",
          { class: "field" },
          h("span", {}, "Title"),
          longBox("model", ["title"], keys.title, { prose: true, placeholder: "What the model is" }),
        ),
        timeFields(),
      ],
      SECTIONS.map(list),
      others.length > 0 &&
        h(
          "section",
          {},
          h("h3", {}, "In the text"),
          h(
            "ul",
            { class: "entries" },
            others.map((section) =>
              h(
                "li",
                {},
                small(`text ${section}`, section, () => goTo(lineOf(section))),
              ),
            ),
          ),
        ),
    ),
  ];
}
