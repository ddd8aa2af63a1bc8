// Completion of names, units and keys, for the text and for a form's boxes.
import { fill, h } from "./shared.js";
import { state } from "./state.js";

export const COUNTS = ["fish", "egg", "alevin", "fry", "parr", "presmolt", "smolt", "redd"];
const MEASURES = "year month week day cfs cms TAF acre_foot degC degF km m mm kg g acre USD NTU".split(" ");
const MOST_SHOWN = 8;

export const units = () =>
  [...COUNTS, ...(state.outline?.counts ?? []), ...MEASURES].map((name) => ({
    name,
    text: name,
    about: "unit",
  }));

function names() {
  const own = (state.outline?.names ?? []).map(([name, kind, unit]) => ({
    name,
    text: kind === "function" ? `${name}(` : name,
    about: unit ? `${unit} · ${kind}` : kind,
  }));
  const functions = state.language.functions.map(([name, usage, doc]) => ({
    name,
    text: `${name}(`,
    about: usage.slice(name.length),
    doc,
  }));
  return [...own, ...functions];
}

// What may follow `before`, on a line of `section`. A form's box has no section.
export function suggestions(before, section = null) {
  if (/(?<![\w.])[\d.]+(e-?\d+)?\s+(\[?[\w]*\/|\[)?$|\bunit:\s*$/.test(before)) return units();
  const atKey = section !== null && /^\s*(- )?$|\{\s*$|\{[^[(]*,\s*$/.test(before);
  if (!atKey) return names();
  const keys = Object.entries(state.language.keys[before ? section : ""] ?? {});
  const offered = keys.map(([name, doc]) => ({ name, text: `${name}: `, about: "key", doc }));
  return before && ["edges", "scenarios"].includes(section) ? [...offered, ...names()] : offered;
}

// One list serves every box that has `data-complete`, as an ARIA combobox.
const list = h("ul", { id: "completions", role: "listbox", "aria-label": "Completions", hidden: true });
let open = null; // {input, start, items, chosen}

function close() {
  open?.input.setAttribute("aria-expanded", false);
  open?.input.removeAttribute("aria-activedescendant");
  [open, list.hidden] = [null, true];
}

function accept({ text }) {
  const { input, start } = open;
  input.setSelectionRange(start, input.selectionEnd);
  document.execCommand("insertText", false, text); // as typing would, so that the box reports its change
  close();
}

function show() {
  const { input, items, chosen } = open;
  const box = input.getBoundingClientRect();
  (input.closest("dialog") ?? document.body).append(list);
  fill(
    list,
    items.map((item, place) =>
      h(
        "li",
        {
          id: `completion-${place}`,
          role: "option",
          "aria-selected": String(place === chosen),
          title: item.doc,
          onpointerdown: (event) => (event.preventDefault(), accept(item)),
        },
        h("code", {}, item.name),
        h("span", {}, item.about),
      ),
    ),
  );
  list.hidden = false;
  const below = box.bottom + list.offsetHeight < innerHeight;
  list.style.cssText = `left:${box.left}px;top:${below ? box.bottom : box.top - list.offsetHeight}px;min-width:${box.width}px`;
  input.setAttribute("aria-expanded", true);
  input.setAttribute("aria-activedescendant", `completion-${chosen}`);
}

document.addEventListener("input", ({ target: input }) => {
  close();
  if (!input.dataset?.complete) return;
  const typed = input.value.slice(0, input.selectionStart);
  const word = typed.match(/(?<![\w.])\p{L}[\p{L}\d_.]*$/u)?.[0];
  if (!word) return;
  const before = typed.slice(0, -word.length);
  const all = input.dataset.complete === "units" ? units() : suggestions(before);
  const items = [
    ...all.filter((i) => i.name.startsWith(word)),
    ...all.filter((i) => i.name.indexOf(word) > 0),
  ];
  if (!items.length) return;
  // Enter keeps a word that is whole already.
  const chosen = Math.max(
    items.findIndex(({ name }) => name === word),
    0,
  );
  open = {
    input,
    start: before.length,
    items: [...items.splice(chosen, 1), ...items].slice(0, MOST_SHOWN),
    chosen: 0,
    word,
  };
  show();
});

document.addEventListener(
  "keydown",
  (event) => {
    if (!open || event.target !== open.input) return;
    const step = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    const item = open.items[open.chosen];
    if (step) {
      open.chosen = (open.chosen + step + open.items.length) % open.items.length;
      show();
    } else if (event.key === "Escape") close();
    else if (event.key === "Enter" && item.text !== open.word) accept(item);
    else return event.key === "Enter" ? close() : undefined;
    event.preventDefault();
    event.stopPropagation();
  },
  true,
);
document.addEventListener("focusout", close);
