// A form's fields. Each shows one key as it is written, and a change to it is one edit of the text.
import { add, labelsIn } from "./adding.js";
import { menu, tick } from "./dialogs.js";
import { apply, applySoon, set, setting } from "./edits.js";
import { worded } from "./notices.js";
import { slide } from "./pipeline.js";
import { h, tidy } from "./shared.js";
import { entries, entryOf, state } from "./state.js";

const MOST_CELLS = 400;
const TITLES = {
  doc: "Note",
  dims: "One for each",
  initial: "At the start",
  in_transit: "Arriving until the delay has passed",
  into: "They arrive at",
  advance: "They move on along",
  where: "Only where",
  given: "Replaced by these data",
  like: "Like the stage",
  bind: "Bound to",
};
// The others are the schema's, which speak of the text.
const HINTS = {
  dims: "",
  range: "The ends of its slider. A value outside them gets a warning.",
  into: "",
  advance: "",
  in_transit: "",
  labels: "A range, such as 1..5, or words with commas between.",
};
const titleOf = (key) => TITLES[key] ?? key[0].toUpperCase() + key.slice(1).replaceAll("_", " ");
const isText = (value) => value == null || typeof value === "string";
export const keyOf = (id, path) => `${id} ${path.join(" ")}`;
export const small = (key, text, onclick, label = null) =>
  h("button", { class: "link", "data-key": key, onclick, "aria-label": label, title: label }, text);

// A bare number that is typed over a quantity keeps its unit.
function inSameUnit({ value, defaultValue }) {
  const unit = defaultValue.match(/^[-+]?[\d.]+(?:e[-+]?\d+)?( +\p{L}[\p{L}\d_/^ ]*)$/u)?.[1];
  return value.trim() + (unit && value.trim() && Number.isFinite(Number(value)) ? unit : "");
}

export function textBox(id, path, value, { complete = null, commit = null, ...more } = {}) {
  const onchange = ({ target }) => (commit ? commit(target.value.trim()) : set(id, path, inSameUnit(target)));
  const completing = complete && {
    "data-complete": complete,
    role: "combobox",
    "aria-expanded": "false",
    "aria-controls": "completions",
  };
  return h("input", {
    value: value ?? "",
    "data-key": keyOf(id, path),
    spellcheck: "false",
    onchange,
    ...completing,
    ...more,
  });
}

// An expression can be long, so its box grows. Enter still ends it.
export function longBox(id, path, value, { prose = false, ...more } = {}) {
  const onchange = ({ target }) =>
    set(id, path, prose ? target.value.trim() : target.value.trim().replace(/\s+/g, " "));
  const onkeydown = (event) => {
    if (event.key !== "Enter" || event.shiftKey) return;
    event.preventDefault();
    event.target.blur();
    event.target.focus();
  };
  const attributes = {
    "data-key": keyOf(id, path),
    rows: 1,
    spellcheck: String(prose),
    class: prose ? "prose" : "code",
    "data-complete": !prose && "names",
  };
  return h("textarea", { ...attributes, onchange, onkeydown, ...more }, value ?? "");
}

export function field(
  entry,
  key,
  control,
  title = titleOf(key),
  hint = HINTS[key] ?? state.language.keys[entry.section]?.[key],
) {
  const from = entry.base?.includes(key);
  const overridden = entry.base && entry.own.includes(key);
  const origin = overridden
    ? small(keyOf(entry.id, [key, "revert"]), from ? "overridden: revert" : "added here: revert", () =>
        apply({ do: "revert", id: entry.id, key }),
      )
    : from && h("span", { class: "badge" }, entry.included ? "included" : "inherited");
  for (const each of [control].flat())
    if (each?.matches?.("input, select, textarea")) each.setAttribute("aria-label", title);
  return h(
    "div",
    { class: "field", role: "group", "aria-label": title, "data-field": key },
    h("span", {}, title, origin),
    control,
    hint && h("small", {}, worded(hint)),
  );
}

// With no `range`, a slider's ends come from its value. They are kept, or it would jump back each time it is let go.
const ends = new Map();

export function slider(entry) {
  if (!entry.slider) return null;
  const { id, name } = entry;
  const { value, suffix } = entry.slider;
  const kept = ends.get(id);
  const fits = !entry.keys.range && kept?.suffix === suffix && kept.low <= value && value < kept.high;
  const { low, high, step } = fits ? kept : entry.slider;
  if (entry.keys.range) ends.delete(id);
  else ends.set(id, { low, high, step, suffix });
  // The browser rounds to steps from `min`, which must not move the value that is written.
  const min = tidy(value - Math.floor(tidy((value - low) / step)) * step);
  const written = (range) => `${tidy(Number(range.value))}${entryOf(id).slider?.suffix ?? ""}`;
  const oninput = ({ target }) => {
    target.closest("[data-parameter]").querySelector("input").value = written(target);
    slide({ [name]: written(target) });
  };
  const onchange = ({ target }) => applySoon(setting(id, ["value"], written(target)), id);
  return h("input", {
    type: "range",
    min,
    max: high,
    step,
    value,
    "aria-label": `Slider for ${name}`,
    "data-key": keyOf(id, ["slider"]),
    oninput,
    onchange,
  });
}

const size = (value) => (isText(value) ? 1 : Object.values(value).reduce((sum, each) => sum + size(each), 0));

// Values by label, nested as they are written.
function cells(id, path, value, dims, label) {
  if (isText(value))
    return textBox(id, path, value, {
      "aria-label": label,
      commit: (text) => set(id, path, text || "missing"),
    });
  const [dim = "", ...inner] = dims;
  const rows = Object.entries(value).map(([key, each], place) => {
    const isList = Array.isArray(value);
    const title =
      key === "else"
        ? "any other"
        : `${dim} ${isList ? (state.outline.labels[dim]?.[place] ?? `no. ${place + 1}`) : key}`;
    const control = cells(id, [...path, isList ? place : key], each, inner, `${label}, ${title}`);
    return h("div", { class: isText(each) ? "cell" : "cells" }, h("span", {}, title), control);
  });
  return h("div", { class: "grid" }, rows);
}

export function yamlBox(entry, key) {
  const path = [key];
  const onchange = ({ target }) => apply({ do: "set_yaml", id: entry.id, path, text: target.value });
  return longBox(entry.id, path, entry.yaml[key], { onchange });
}

export function valuesBox(entry, key, dims = [], complete = "units") {
  const { id } = entry;
  const value = entry.keys[key];
  if (isText(value)) {
    const spread = (each) =>
      dims.reduceRight((inner, dim) => state.outline.labels[dim].map(() => inner), each);
    const count = dims.reduce((product, dim) => product * (state.outline.labels[dim]?.length ?? Infinity), 1);
    const literal = !value || /^[-\d.]/.test(value);
    const offered = dims.length > 0 && count <= MOST_CELLS && literal;
    return [
      textBox(id, [key], value, { complete }),
      offered &&
        small(keyOf(id, [key, "spread"]), `Give each ${dims.join(" and ")} its own`, () =>
          set(id, [key], spread(value ?? "0")),
        ),
    ];
  }
  if ("file" in value || "dims" in value) return yamlBox(entry, key);
  if (size(value) > MOST_CELLS)
    return h("p", { class: "quiet" }, `${size(value)} values. Change them in the text, or paste others.`);
  let first = value;
  while (!isText(first)) [first] = Object.values(first);
  const single = () => set(id, [key], entry.section === "stages" || entry.section === "edges" ? null : first);
  return [
    h("div", { class: "scroll" }, cells(id, [key], value, dims, titleOf(key))),
    small(
      keyOf(id, [key, "single"]),
      ["stages", "edges"].includes(entry.section) ? "Clear" : "Use one value for all",
      single,
    ),
  ];
}

function dimsBox(entry) {
  const { id } = entry;
  const own = entry.dims ?? [entry.keys.dims ?? []].flat();
  const offered = [
    ...new Set([
      ...(entry.section === "stages" ? [] : [state.outline.time]),
      ...entries("dimensions").map(({ name }) => name),
      ...own,
    ]),
  ];
  const onchange = ({ target }) => {
    const ticked = [...target.closest(".ticks").querySelectorAll(":checked")].map(({ name }) => name);
    apply({
      do: "set_dims",
      id,
      dims: [...new Set([...own.filter((dim) => ticked.includes(dim)), ...ticked])],
    });
  };
  const ticks = offered.map((dim) =>
    tick(dim, dim, own.includes(dim), { value: String(own), "data-key": keyOf(id, ["dims", dim]), onchange }),
  );
  return h(
    "div",
    { class: "ticks" },
    ticks.length
      ? ticks
      : small(keyOf(id, ["dims"]), "Add a dimension, such as age", () => add("dimensions")),
  );
}

function rangeBox({ id, keys }) {
  const ends = typeof keys.range === "string" ? keys.range.split("..") : (keys.range ?? []);
  const onchange = ({ target }) => {
    const both = [...target.parentNode.querySelectorAll("input")].map(({ value }) => value.trim());
    if (both.every(Boolean) || !both.some(Boolean)) set(id, ["range"], both[0] ? both : null);
  };
  const end = (place, label) =>
    textBox(id, ["range", place], ends[place], { onchange, "aria-label": label, placeholder: label });
  return h("div", { class: "row" }, end(0, "lowest"), "to", end(1, "highest"));
}

// A mapping of names to expressions. `offered` are names that it may come to have.
export function pairsBox(entry, key, offered = []) {
  const pairs = { ...Object.fromEntries(offered.map((name) => [name, ""])), ...entry.keys[key] };
  if (!Object.values(pairs).every(isText) || !Object.keys(pairs).length) return yamlBox(entry, key);
  const row = ([name, value]) =>
    h(
      "div",
      { class: "cell" },
      h("span", {}, name),
      textBox(entry.id, [key, name], value, { complete: "names", "aria-label": `${titleOf(key)} ${name}` }),
    );
  return h("div", { class: "grid" }, Object.entries(pairs).map(row));
}

export function choiceBox({ id, keys }, key, words, none = "") {
  const offered = [...new Set([...words, keys[key]])].filter(Boolean);
  const onchange = ({ target }) => set(id, [key], target.value);
  return menu(
    { "data-key": keyOf(id, [key]), onchange },
    [...(none ? [["", none]] : []), ...offered],
    keys[key] ?? "",
  );
}

function listBox({ id, keys }, key) {
  const value = Array.isArray(keys[key]) ? keys[key].join(", ") : keys[key];
  return textBox(id, [key], value, { commit: (text) => set(id, [key], text && labelsIn(text)) });
}

// The usual control for a key. One that has none of its own gets a box of text, so every key can be changed.
export function control(entry, key) {
  const { id, section, keys } = entry;
  const value = keys[key];
  const words = state.language.words[section]?.[key] ?? [];
  const stage = section === "edges" ? entryOf(`stages/${entry.ends?.[1]}`) : entry;
  const plainList =
    isText(value) ||
    (Array.isArray(value) && value.every((each) => each && !/,|\.\./.test(each) && isText(each)));
  if (key === "dims") return dimsBox(entry);
  if (key === "range") return rangeBox(entry);
  if (["labels", "choices"].includes(key) && plainList) return listBox(entry, key);
  if (["initial", "in_transit", "given"].includes(key)) return valuesBox(entry, key, stage?.dims, "names");
  if (key === "into") return pairsBox(entry, key, stage?.dims ?? []);
  if (["traits", "bind"].includes(key) || (key === "survival" && !isText(value))) return pairsBox(entry, key);
  if (!isText(value)) return yamlBox(entry, key);
  if (key === "plus_group") return choiceBox(entry, key, ["true"], "false");
  if (key === "advance") return choiceBox(entry, key, stage?.dims ?? [], "(nothing)");
  if (["like", "overflow"].includes(key))
    return choiceBox(
      entry,
      key,
      entries("stages").map(({ name }) => name),
      "(none)",
    );
  if (words.length) return choiceBox(entry, key, words, "(not stated)");
  if (["doc", "source", "title"].includes(key)) return longBox(id, [key], value, { prose: true });
  if (key === "unit" && ["stages", "parameters"].includes(section)) {
    return textBox(id, [key], value ?? entry.unit, {
      complete: "units",
      commit: (unit) => apply({ do: "set_unit", id, unit }),
    });
  }
  if (section === "studies") return yamlBox({ ...entry, yaml: { [key]: value } }, key);
  return key === "unit" ? textBox(id, [key], value, { complete: "units" }) : longBox(id, [key], value);
}
