// Builds elements. Words only ever become text nodes or attributes, so a graph's text is never read as markup.
export const $ = (id) => document.getElementById(id);

export function furnish(element, attributes, children = []) {
  for (const [key, value] of Object.entries(attributes ?? {})) {
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else if (value !== false && value != null) element.setAttribute(key, value === true ? "" : value);
  }
  for (const child of children.flat(Infinity)) if (child || child === 0) element.append(child);
  return element;
}

// After Back, a browser would put its own memory in each control, without telling the page.
export const h = (tag, attributes, ...children) =>
  furnish(
    document.createElement(tag),
    { autocomplete: ["input", "select"].includes(tag) && "off", ...attributes },
    children,
  );
export const shape = (tag, attributes, ...children) =>
  furnish(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const pathTo = (inner, outer) => (inner === outer ? [] : [...pathTo(inner.parentNode, outer), inner]);

// Puts `fresh`'s content in `old`, but keeps the first of `path` in place of the first of `twins`, and so on down.
function graft(old, fresh, [kept, ...path], [twin, ...twins]) {
  for (const node of [...old.childNodes]) if (node !== kept) node.remove();
  const nodes = [...fresh.childNodes];
  kept.before(...nodes.slice(0, nodes.indexOf(twin)));
  kept.after(...nodes.slice(nodes.indexOf(twin) + 1));
  if (path.length) return graft(kept, twin, path, twins);
  if (kept.tagName !== "SELECT") return;
  const { value } = twin;
  if (kept.innerHTML !== twin.innerHTML) kept.replaceChildren(...twin.childNodes);
  if (kept.value !== value) kept.value = value;
}

// Whoever uses the keyboard keeps their place: an element with the same `data-key` gets the focus back.
// A menu or a box stays where it is, since a new one would forget what is half typed.
export function fill(element, ...children) {
  const active = document.activeElement;
  const key = element.contains(active) ? active.dataset.key : null;
  const scrolled = [...element.querySelectorAll(".scroll")].map((box) => [box.scrollLeft, box.scrollTop]);
  const fresh = furnish(document.createDocumentFragment(), {}, children);
  const twin = key && fresh.querySelector(`[data-key="${CSS.escape(key)}"]`);
  const paths = twin && active.matches("input, select") && [pathTo(active, element), pathTo(twin, fresh)];
  if (paths && paths[0].length === paths[1].length && active.defaultValue === twin.defaultValue) {
    graft(element, fresh, ...paths);
  } else {
    element.replaceChildren(fresh);
    if (twin) twin.focus({ preventScroll: true });
  }
  element.querySelectorAll(".scroll").forEach((box, i) => scrolled[i] && box.scrollTo(...scrolled[i]));
}

export const remark = (...words) => h("p", { class: "quiet" }, words);
export const link = (key, onclick, text, title) =>
  h("button", { class: "link", "data-key": key, title, onclick }, text);

// `columns` are headings; one that starts with "#" is over numbers.
export function table(label, columns, rows, kind = "") {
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
export function folded(summary, build, open = false) {
  const details = h("details", { open }, h("summary", {}, summary));
  const show = () => details.open && details.children.length === 1 && furnish(details, {}, [build()]);
  details.addEventListener("toggle", show);
  show();
  return details;
}

export const spaced = (name) => name.replaceAll("_", " ").replaceAll(".", " · ");
export const capital = (text) => text.charAt(0).toUpperCase() + text.slice(1);
export const titled = (name) => capital(spaced(name));
export const joined = (separator, ...parts) => parts.filter(Boolean).join(separator);
export const counted = (count, noun) => `${count.toLocaleString("en-US")} ${noun}${count === 1 ? "" : "s"}`;
export const listed = (words) =>
  words.length > 2 ? `${words.slice(0, -1).join(", ")} and ${words.at(-1)}` : words.join(" and ");
export const range = (count, first = 0) => Array.from({ length: Math.max(count, 0) }, (_, i) => first + i);
export const badge = (status) => status && h("span", { class: `badge ${status}` }, status);
