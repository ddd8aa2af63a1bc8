// The form for the selected entry.
import { pasteInto, pickFile } from "./data.js";
import { asName, menu } from "./dialogs.js";
import { apply, isDeferring, set } from "./edits.js";
import { choiceBox, control, field, keyOf, slider, small, textBox, valuesBox } from "./fields.js";
import { worded } from "./notices.js";
import { entryRow, overview, parameterRow } from "./overview.js";
import { problemItem } from "./problems.js";
import { compare } from "./results.js";
import { $, fill, h } from "./shared.js";
import { entries, entryOf, on, problems, select, state } from "./state.js";
import { runStudy } from "./studies.js";

const NOUNS = {
  stages: "Stage",
  edges: "Edge",
  parameters: "Parameter",
  formulas: "Formula",
  dimensions: "Dimension",
  functions: "Function",
  scenarios: "Scenario",
  studies: "Study",
  include: "Part",
};
const TAKING = [
  ["", "All that other edges leave"],
  ["harvest", "Harvest: a share is caught"],
  ["maturation", "Maturation: a share matures"],
  ["share", "A share"],
  ["take", "A count"],
  ["fecundity", "Birth: young for each parent"],
  ["offspring", "Birth: a count of young"],
  ["release", "Release from outside"],
];
const SURVIVING = [
  ["", "All survive"],
  ["survival", "A share survives"],
  ["survivors", "A count survives, as by a curve"],
];
const STARTS = { take: "0", fecundity: "1", offspring: "0", release: "0", survivors: "taken" };
let opened = []; // keys that have a field, though they are not written yet

// A menu of keys of which an edge has at most one, and that key's value.
function oneOf(entry, choices, title) {
  const { id } = entry;
  const keyIn = ({ keys }) => choices.find(([key]) => key in keys)?.[0] ?? "";
  const onchange = ({ target: { value: key } }) => {
    const { keys } = entryOf(id);
    const old = keyIn({ keys });
    const kept = old && !(old in STARTS) && !(key in STARTS) ? keys[old] : (STARTS[key] ?? "0.5");
    apply({ do: "set", id, changes: [key && [[key], kept], old && [[old], null]].filter(Boolean) });
  };
  const key = keyIn(entry);
  const kinds = menu({ "data-key": keyOf(id, [title]), "aria-label": title, onchange }, choices, key);
  const value = key && control(entry, key);
  if (value) value.setAttribute("aria-label", `Expression for ${key}`);
  return field(
    entry,
    key || title,
    [h("div", {}, kinds), h("div", {}, value)],
    title,
    state.language.keys.edges?.[key] ?? "",
  );
}

function parameterValue(entry) {
  const { id, keys, choices, dims } = entry;
  if (entry.bound)
    return h(
      "p",
      {},
      "It is bound to ",
      h("code", {}, entry.yaml.value ?? keys.value),
      " where the part is included.",
    );
  const chosen = choices?.length && typeof keys.value === "string";
  const value = chosen ? choiceBox(entry, "value", choices) : valuesBox(entry, "value", dims ?? []);
  const buttons = h(
    "div",
    { class: "row" },
    h("button", { "data-key": "paste", onclick: () => pasteInto(id) }, "Paste cells"),
    h(
      "button",
      { "data-key": "file", onclick: () => pickFile(id) },
      keys.value?.file ? "See how the file is read" : "Use a data file",
    ),
  );
  return h(
    "div",
    { "data-parameter": id },
    field(entry, "value", [value, slider(entry)].flat(), "Value", ""),
    !chosen && buttons,
  );
}

function scenarioFields(entry) {
  const { id, name, keys } = entry;
  const settings = Object.keys(keys).filter((key) => key !== "doc");
  const free = entries("parameters").filter((p) => !(p.name in keys) && !p.bound);
  const onchange = ({ target }) => set(id, [target.value], entryOf(`parameters/${target.value}`).keys.value);
  const row = (key) => {
    const parameter = entryOf(`parameters/${key}`);
    const value =
      parameter?.choices?.length && typeof keys[key] === "string"
        ? choiceBox(entry, key, parameter.choices)
        : valuesBox(entry, key, parameter?.dims ?? []);
    const drop = small(keyOf(id, [key, "drop"]), "Leave it unchanged", () => set(id, [key], null));
    return field(
      entry,
      key,
      [value, drop].flat(),
      key,
      parameter?.summary ? `Otherwise ${parameter.summary}.` : "",
    );
  };
  return [
    settings.map(row),
    h(
      "div",
      { class: "field" },
      menu(
        { "data-key": "change", "aria-label": "Change a parameter", onchange },
        [["", "Change a parameter…"], ...free.map((p) => p.name)],
        "",
      ),
    ),
    h("button", { "data-key": "compare", onclick: () => compare(name) }, "Compare with the graph as written"),
  ];
}

// The fields that an entry always has, and the keys that they show.
function chief(entry) {
  const fields = (...keys) => keys.map((key) => field(entry, key, control(entry, key)));
  const stage = (side) => entryOf(`stages/${entry.ends?.[side]}`)?.dims ?? [];
  switch (entry.section) {
    case "stages":
      return [fields("unit", "dims", "initial"), ["unit", "dims", "initial"]];
    case "parameters":
      return [
        [
          parameterValue(entry),
          field(
            entry,
            "unit",
            control(entry, "unit"),
            "Unit",
            "A new unit does not convert the numbers that are written here.",
          ),
          fields("dims", "range"),
        ],
        ["value", "unit", "dims", "range"],
      ];
    case "edges": {
      const keys = [
        stage(1).some((dim) => !stage(0).includes(dim)) && !entry.keys.split && "into",
        stage(1).some((dim) => stage(0).includes(dim)) && entry.keys.delay && "advance",
        "delay",
        entry.keys.delay && "in_transit",
      ].filter(Boolean);
      const kinds = [oneOf(entry, TAKING, "Which fish"), oneOf(entry, SURVIVING, "Survival")];
      return [
        [kinds, usedParameters(entry), fields(...keys)],
        ["name", ...keys, ...[...TAKING, ...SURVIVING].map(([key]) => key)],
      ];
    }
    case "scenarios":
      return [scenarioFields(entry), Object.keys(entry.keys).filter((key) => key !== "doc")];
    case "studies":
      return [
        h(
          "button",
          { class: "primary", "data-key": "run", onclick: () => runStudy(entry.name) },
          "Run this study",
        ),
        [],
      ];
    case "formulas":
    case "functions":
      return [
        field(
          entry,
          "value",
          control(entry, "value"),
          "Equals",
          entry.unit ? `It comes out in ${entry.unit}.` : "",
        ),
        ["value"],
      ];
    default:
      return entry.section === "dimensions" && !entry.keys.file ? [fields("labels"), ["labels"]] : [[], []];
  }
}

const listed = (title, rows) =>
  rows.length > 0 && h("section", {}, h("h3", {}, title), h("ul", { class: "entries" }, rows));
const usedParameters = (entry) =>
  listed(
    "Its parameters",
    entries("parameters")
      .filter(({ name }) => entry.reads.includes(name))
      .map(parameterRow),
  );

function entryForm(entry) {
  const { id, section, name, keys } = entry;
  const locked = entry.included && section !== "parameters";
  const [fields, shown] = chief(entry);
  const more = [...new Set([...Object.keys(keys), ...opened, "doc"])].filter((key) => !shown.includes(key));
  const unused = Object.keys(state.language.keys[section] ?? {}).filter(
    (key) => !shown.includes(key) && !more.includes(key),
  );
  const onchange = ({ target: { value: key } }) => {
    opened.push(key);
    render();
    $("form")
      .querySelector(`[data-field="${CSS.escape(key)}"] :is(input, textarea, select)`)
      ?.focus();
  };
  const users = entries().filter(
    (other) =>
      (section === "stages" && other.ends?.includes(name)) || (other !== entry && other.reads.includes(name)),
  );
  const remove = () => apply({ do: "remove", id }).then((done) => done && select(null, "form"));
  const rename = (text) => apply({ do: "rename", id, name: asName(text) });
  const origin = entry.included
    ? `From the part \`${entry.origin}\`. ${locked ? "It is changed in that part's own file." : "A change is written here, as an override."}`
    : `Inherited from \`${entry.origin}\`. A change is written here, as an override.`;
  return [
    h(
      "div",
      { class: "bar" },
      small("back", "‹ Model", () => select(null, "form")),
      h("h2", {}, NOUNS[section]),
      !entry.included && h("button", { "data-key": "remove", onclick: remove }, "Remove"),
    ),
    h(
      "div",
      { class: "body" },
      entry.ends && h("p", { class: "route" }, entry.ends.join(" → ")),
      h(
        "div",
        { class: "field" },
        textBox(id, ["name"], name, {
          commit: rename,
          class: entry.ends ? "name" : "title",
          "aria-label": "Name",
          title: "A new name changes every use.",
          readonly: Boolean(entry.base),
        }),
      ),
      entry.base && h("p", { class: "origin" }, worded(origin)),
      h(
        "ul",
        { class: "problems" },
        problems()
          .filter((problem) => problem.id === id)
          .map((problem, i) => problemItem(problem, `form ${i}`, false)),
      ),
      h(
        "fieldset",
        { disabled: locked },
        fields,
        more.map((key) => field(entry, key, control(entry, key), undefined, key === "doc" ? "" : undefined)),
        unused.length > 0 &&
          h(
            "div",
            { class: "field" },
            menu({ "data-key": "more", "aria-label": "More keys", onchange }, [["", "More…"], ...unused], ""),
          ),
      ),
      section !== "edges" && usedParameters(entry),
      listed(section === "stages" ? "Edges and uses" : "Used by", users.map(entryRow)),
    ),
  ];
}

let [pressed, owed, showing] = [false, false, undefined];
let overviewScroll = 0;

// Never while a button is half pressed or an expression half typed, which would lose the click or the words.
function render() {
  const [form, active] = [$("form"), document.activeElement];
  const typing = form.contains(active) && active.matches("textarea") && active.dataset.typed;
  const entry = entryOf(state.selected);
  const moved = (entry?.id ?? null) !== showing;
  const behind = state.readable && state.outlined !== state.text;
  owed =
    pressed ||
    !state.outline ||
    (!moved && (typing || isDeferring() || behind)) ||
    (!entry && state.selected && behind);
  if (owed) return;
  const scrolled = form.querySelector(".body")?.scrollTop ?? 0;
  const hadFocus = form.contains(active);
  if (moved) opened = [];
  if (moved && showing === null) overviewScroll = scrolled;
  const caret = active.matches("textarea, input:not([type])") && active.selectionStart;
  fill(form, entry ? entryForm(entry) : overview());
  form.querySelector(".body").scrollTop = moved ? (entry ? 0 : overviewScroll) : scrolled;
  if (hadFocus && !form.contains(document.activeElement)) $("form-pane").focus();
  else if (hadFocus && caret && document.activeElement !== active)
    document.activeElement.setSelectionRange?.(caret, caret);
  showing = entry?.id ?? null;
  form.inert = !state.readable;
  $("form-pane").classList.toggle("unreadable", !state.readable);
}

on("outline problems select form", render);
// A refused edit leaves the text as it was, so the boxes go back to it.
on("unchanged", () => {
  for (const box of $("form").querySelectorAll("input, textarea")) {
    if (box.dataset.typed) continue;
    if (box.type === "checkbox") box.checked = box.defaultChecked;
    else if (box.type !== "search") box.value = box.defaultValue;
  }
  render();
});
$("form").addEventListener(
  "input",
  ({ target }) => target.type !== "range" && (target.dataset.typed = "yes"),
);
$("form").addEventListener("change", ({ target }) => delete target.dataset.typed, true);
$("form").addEventListener("pointerdown", ({ target }) => (pressed = !target.matches("select")));
$("form").addEventListener(
  "focusout",
  ({ target }) => (delete target.dataset.typed, setTimeout(() => owed && render())),
);
for (const event of ["pointerup", "pointercancel"]) {
  addEventListener(event, () => pressed && ((pressed = false), setTimeout(() => owed && render())));
}
