// Builds elements. Words only ever become text nodes or attributes, so a graph's text is never read as markup.
const $ = (id) => document.getElementById(id);
const MODEL = JSON.parse($("contents").textContent);

function furnish(element, attributes, children = []) {
  for (const [key, value] of Object.entries(attributes ?? {})) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(key, value === true ? "" : value);
  }
  for (const child of children.flat(Infinity)) if (child || child === 0) element.append(child);
  return element;
}

const h = (tag, attributes, ...children) => furnish(document.createElement(tag), attributes, children);
const shape = (tag, attributes, ...children) =>
  furnish(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

// Whoever uses the keyboard keeps their place: an element with the same `data-key` gets the focus back.
function fill(element, ...children) {
  const key = element.contains(document.activeElement) ? document.activeElement.dataset.key : null;
  const scrolled = [...element.querySelectorAll(".scroll")].map((box) => [box.scrollLeft, box.scrollTop]);
  element.replaceChildren();
  furnish(element, {}, children);
  element.querySelectorAll(".scroll").forEach((box, i) => scrolled[i] && box.scrollTo(...scrolled[i]));
  if (key) element.querySelector(`[data-key="${CSS.escape(key)}"]`)?.focus({ preventScroll: true });
}

const remark = (...words) => h("p", { class: "quiet" }, words);
const link = (key, onclick, text, title) =>
  h("button", { class: "link", "data-key": key, title, onclick }, text);

// `columns` are headings; one that starts with "#" is over numbers.
function table(label, columns, rows, kind = "") {
  const heads = columns.map((text) =>
    h("th", { scope: "col", class: text.startsWith("#") && "number" }, text.replace(/^#/, "")),
  );
  return h(
    "div",
    { class: `scroll ${kind}`, tabindex: 0, role: "region", "aria-label": label },
    h("table", {}, h("thead", {}, h("tr", {}, heads)), h("tbody", {}, rows)),
  );
}

// A section whose content is built only once it is opened.
function folded(summary, build, open = false) {
  const details = h("details", { open }, h("summary", {}, summary));
  const show = () => details.open && details.children.length === 1 && furnish(details, {}, [build()]);
  details.addEventListener("toggle", show);
  show();
  return details;
}

const spaced = (name) => name.replaceAll("_", " ").replaceAll(".", " · ");
const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
const titled = (name) => capital(spaced(name));
const joined = (separator, ...parts) => parts.filter(Boolean).join(separator);
const counted = (count, noun) => `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
const listed = (words) =>
  words.length > 2 ? `${words.slice(0, -1).join(", ")} and ${words.at(-1)}` : words.join(" and ");
const range = (count, first = 0) => Array.from({ length: Math.max(count, 0) }, (_, i) => first + i);
const badge = (status) => status && h("span", { class: `badge ${status}` }, status);
