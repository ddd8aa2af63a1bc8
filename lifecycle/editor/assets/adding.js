// The dialogs that add an entry.
import { COUNTS } from "./completion.js";
import { asName, box, dialog, labelled, menu, tick } from "./dialogs.js";
import { attempt } from "./edits.js";
import { h, tidy } from "./shared.js";
import { entries, entryOf, state } from "./state.js";

export const labelsIn = (text) =>
  text.includes("..")
    ? text.trim()
    : text
        .split(",")
        .map((l) => l.trim())
        .filter(Boolean);
const nameBox = (hint, more = {}) =>
  labelled("Name", box("name", "", { required: true, placeholder: hint, ...more }));
const expression = (name, hint) =>
  box(name, "", {
    required: true,
    placeholder: hint,
    "data-complete": "names",
    role: "combobox",
    "aria-expanded": "false",
  });

// `then` gets the new stage's name.
export function addStage(then = null) {
  const dims = entries("dimensions").map(({ name }) => name);
  const counts = [...COUNTS, ...(state.outline?.counts ?? [])];
  let chosen = false;
  const guess = ({ target }) => {
    const words = target.value.toLowerCase().split(/[\s_]+/);
    if (!chosen)
      form.elements.unit.value =
        counts.find((count) => words.includes(count) || words.includes(`${count}s`)) ?? "fish";
  };
  const { form } = dialog({
    title: "Add a stage",
    content: [
      nameBox("such as eggs, ocean or catch", { oninput: guess }),
      labelled(
        "Counted in",
        menu({ name: "unit", onchange: () => (chosen = true) }, counts),
        "Units are checked, so a capacity in smolts cannot cap eggs.",
      ),
      dims.map((dim) => tick(`by ${dim}`, `One count for each ${dim}`)),
      !dims.includes("age") &&
        h(
          "div",
          { class: "row" },
          tick("aged", "One count for each age, from"),
          box("youngest", "2", { type: "number", min: 0, "aria-label": "Youngest age", class: "short" }),
          "to",
          box("oldest", "4", { type: "number", min: 0, "aria-label": "Oldest age", class: "short" }),
        ),
    ],
    action: "Add stage",
    async submit(fields) {
      const name = asName(fields.name.value);
      await attempt({
        do: "add_stage",
        name,
        unit: fields.unit.value,
        dims: dims.filter((dim) => fields[`by ${dim}`].checked),
        ages: fields.aged?.checked ? `${fields.youngest.value}..${fields.oldest.value}` : "",
      });
      if (then) setTimeout(then, 0, name);
    },
  });
}

function sweep() {
  const sliding = entries("parameters").filter(({ slider }) => slider);
  const ends = (name) => entryOf(`parameters/${name}`)?.slider ?? { low: 0, high: 1 };
  const onchange = ({ target }) => {
    const { low, high } = ends(target.value);
    [target.form.elements.low.value, target.form.elements.high.value] = [low, high];
  };
  const number = (name, value) => box(name, value, { type: "number", step: "any", required: true });
  const { low, high } = ends(sliding[0]?.name);
  return [
    labelled(
      "Parameter to sweep",
      menu(
        { name: "swept", required: true, onchange },
        sliding.map(({ name }) => name),
      ),
    ),
    h(
      "div",
      { class: "row" },
      labelled("From", number("low", low)),
      labelled("To", number("high", high)),
      labelled("Values", box("count", 7, { type: "number", min: 2, max: 1000, required: true })),
    ),
  ];
}

function sweepKeys({ swept, low, high, count }) {
  const { suffix } = entryOf(`parameters/${swept.value}`).slider;
  const [first, last, steps] = [Number(low.value), Number(high.value), count.value - 1];
  const values = Array.from(
    { length: steps + 1 },
    (_, i) => `${tidy(first + ((last - first) * i) / steps)}${suffix}`,
  );
  return { grid: { [swept.value]: values } };
}

const KINDS = {
  parameters: {
    title: "parameter",
    content: () => [
      nameBox("such as flow"),
      labelled(
        "Value",
        box("value", "1", { required: true, "data-complete": "units" }),
        "With its unit, if it has one: 0.3, or 1200 cfs. A series can be pasted afterwards.",
      ),
    ],
    keys: ({ value }) => ({ value: value.value.trim() }),
  },
  formulas: {
    title: "formula",
    content: () => [
      nameBox("such as mean_catch"),
      labelled("Equals", expression("value", `such as mean(catch, ${state.outline.time})`)),
    ],
    keys: ({ value }) => ({ value: value.value.trim() }),
  },
  dimensions: {
    title: "dimension",
    content: () => [
      nameBox("such as age or origin"),
      labelled(
        "Labels",
        box("labels", "", { required: true }),
        "A range, such as 1..5, or words, such as natural, hatchery.",
      ),
    ],
    keys: ({ labels }) => ({ labels: labelsIn(labels.value) }),
  },
  scenarios: {
    title: "scenario",
    content: () => [
      nameBox("such as restored"),
      h("p", { class: "quiet" }, "Next, choose the parameters that it changes."),
    ],
    keys: () => ({}),
  },
  studies: {
    title: "study",
    content: () => [
      nameBox("such as harvest_sweep"),
      sweep(),
      h("p", { class: "quiet" }, "Other kinds of study, such as a search or a fit, are written in the text."),
    ],
    keys: sweepKeys,
  },
};

export function add(section) {
  if (section === "stages") return addStage();
  const { title, content, keys } = KINDS[section];
  dialog({
    title: `Add a ${title}`,
    content: content(),
    action: `Add ${title}`,
    submit: (fields) => attempt({ do: "add", section, name: asName(fields.name.value), keys: keys(fields) }),
  });
}
