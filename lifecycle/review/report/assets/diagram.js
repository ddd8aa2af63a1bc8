// The diagram. It shrinks to fit only so far as its text stays readable, unless the reader asks to see it whole.
import {
  cellDims, ENTRIES, isTimed, PARAMETERS, pickText, QUANTITIES, seriesOf, TIME, usualPicks,
} from "./arrays.js";
import { $, fill, furnish, h, shape } from "./elements.js";
import { entryContent } from "./entry.js";
import { render } from "./main.js";
import { menu, options, redrawing, stepMenu } from "./menus.js";
import { valueText, withUnit } from "./numbers.js";
import { state } from "./state.js";

const diagram = { view: "", chosen: null, whole: false, placed: "" };
const LEAST_SCALE = 0.94;
const pictures = [...document.querySelectorAll(".picture")];

export function chooseEntry(name) {
  diagram.chosen = name;
  render();
  if ($("entry").getBoundingClientRect().top > innerHeight - 120)
    $("entry").scrollIntoView({ block: "nearest" });
  if (document.activeElement === document.body) $("entry").focus({ preventScroll: true });
}

export function renderDiagram() {
  const views = options(pictures.map(({ dataset }) => [dataset.view, dataset.title]));
  const zoom = h(
    "button",
    {
      "data-key": "zoom",
      onclick: redrawing(() => (diagram.whole = !diagram.whole)),
    },
    diagram.whole ? "Full size" : "Fit to width",
  );
  const isWide = $("diagram").classList.contains("wide");
  const widen = redrawing(() => $("diagram").classList.toggle("wide"));
  const names = options([
    ["", "choose…"],
    ...[...ENTRIES.values(), ...PARAMETERS.values()].map((entry) => [entry.name, entry.title ?? entry.name]),
  ]);
  fill(
    $("diagram-controls"),
    menu("View", "diagram-view", views, diagram.view, (value) => (diagram.view = value)),
    stepMenu(`Values at ${TIME}`, "diagram-step"),
    menu("Entry", "diagram-entry", names, diagram.chosen ?? "", (value) => (diagram.chosen = value || null)),
    h("span", { class: "spacer" }),
    h("button", { id: "widen", "data-key": "widen", onclick: widen }, isWide ? "Show inputs" : "Hide inputs"),
    zoom,
  );
  for (const picture of pictures) {
    picture.hidden = picture.dataset.view !== diagram.view;
    picture.classList.toggle("whole", diagram.whole);
    const feeding = diagram.chosen && picture.dataset.view.startsWith("inputs") && feeders(diagram.chosen);
    for (const group of picture.querySelectorAll("[data-name]")) {
      group.classList.toggle("chosen", group.dataset.name === diagram.chosen);
      group.classList.toggle("aside", !!feeding && !feeding.has(group.dataset.name));
    }
  }
  $("entry").classList.toggle("empty", !diagram.chosen);
  fill($("entry"), diagram.chosen && entryContent(diagram.chosen));
  placePicture(pictures.find((picture) => !picture.hidden));
}

// An entry and what it reads, through any formulas; for a stage, through the edges that reach it too.
function feeders(name) {
  const first = new Set([name, ...[...ENTRIES.values()].filter((e) => e.target === name).map((e) => e.name)]);
  const found = new Set(first);
  for (const each of found)
    if (first.has(each) || ENTRIES.get(each)?.kind === "formula")
      for (const other of ENTRIES.get(each)?.reads ?? []) found.add(other);
  return found;
}

// Shades each reach by the chosen entry, or else by the first stage that runs over the river. Says by what.
function shadeRiver(picture) {
  const reaches = [...picture.querySelectorAll("[data-place]")];
  const dim = reaches[0]?.dataset.dim;
  const fits = (quantity) => quantity?.dims.includes(dim) && !quantity.choices.length;
  const quantity = [QUANTITIES.get(diagram.chosen), ...QUANTITIES.values()].find(fits);
  if (!quantity) return "";
  const picks = (place) => usualPicks(quantity).map((pick, i) => (cellDims(quantity)[i] === dim ? place : pick));
  const at = (group) => seriesOf(state.run, quantity, picks(+group.dataset.place));
  const values = reaches.map((group) => at(group)[isTimed(quantity) ? state.step : 0]);
  const known = [0, ...values.filter(Number.isFinite)];
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const text = (value) => withUnit(valueText(quantity, value), quantity.unit);
  reaches.forEach((group, i) => {
    const share = (values[i] - low) / (high - low || 1);
    group.querySelector("path").style.fill = Number.isFinite(share) ? `hsl(210 80% ${98 - 42 * share}%)` : "#d9d9d9";
    group.querySelector("title")?.remove();
    group.prepend(shape("title", {}, `${pickText(quantity, picks(+group.dataset.place))}: ${text(values[i])}`));
  });
  return `Shaded by ${quantity.name}, from ${text(low)} to ${text(high)}. Choose another entry above. `;
}

// Without a picture in which that part alone is open, all are.
function openPart(part) {
  const view = diagram.view.split(":")[0];
  const own = `${view}:open:${part}`;
  diagram.view = pictures.some(({ dataset }) => dataset.view === own) ? own : view;
  render();
}

// A picture that is wider than its frame opens on the chosen entry, or else on the first.
function placePicture(picture) {
  const cut = picture.scrollWidth > picture.clientWidth + 1;
  fill(
    $("diagram-hint"),
    shadeRiver(picture) || "Choose a stage or an edge to see its equation, its values and their sources. ",
    picture.querySelector("[data-part]") && "Choose a part to open it. ",
    cut && "Drag or scroll to see the rest.",
  );
  picture.classList.toggle("cut", cut);
  const place = JSON.stringify([diagram.view, diagram.chosen, diagram.whole, picture.clientWidth]);
  const group = picture.querySelector(".chosen") ?? picture.querySelector("[data-name]");
  if (!group || state.printing || diagram.placed === (diagram.placed = place)) return;
  // An arrow may cross the whole picture, so its words are what is brought into view.
  const words = [...group.querySelectorAll("text")].map((text) => text.getBoundingClientRect());
  const inner = words.sort((a, b) => b.width - a.width)[0] ?? group.getBoundingClientRect();
  const frame = picture.getBoundingClientRect();
  const [x, y] = [inner.left + inner.width / 2, inner.top + inner.height / 2];
  if (inner.left < frame.left || inner.right > frame.right)
    picture.scrollLeft += x - frame.left - frame.width / 2;
  if (y < frame.top || y > frame.bottom) picture.scrollTop += y - frame.top - frame.height / 2;
}

function letDrag(picture) {
  let dragged = 0;
  picture.addEventListener("pointerdown", () => (dragged = 0));
  picture.addEventListener("pointermove", ({ buttons, pointerType, target, movementX, movementY }) => {
    if (buttons !== 1 || pointerType !== "mouse" || target === picture) return;
    dragged += Math.abs(movementX) + Math.abs(movementY);
    picture.scrollBy(-movementX, -movementY);
  });
  picture.addEventListener("click", (event) => dragged > 5 && event.stopPropagation(), true);
}

export function buildDiagram() {
  diagram.view = pictures[0].dataset.view;
  for (const svg of document.querySelectorAll(".picture > svg")) {
    svg.style.setProperty("--least", `${LEAST_SCALE * svg.width.baseVal.value}px`);
    letDrag(svg.parentNode);
  }
  for (const group of document.querySelectorAll(".picture [data-part]")) {
    const open = () => openPart(group.dataset.part);
    const press = (event) => ["Enter", " "].includes(event.key) && (event.preventDefault(), open());
    const label = `open the part ${group.dataset.part}`;
    furnish(group, { tabindex: 0, role: "button", "aria-label": label, onclick: open, onkeydown: press });
  }
  for (const group of document.querySelectorAll(".picture [data-name]")) {
    const { name, kind } = group.dataset;
    if (!ENTRIES.has(name) && !PARAMETERS.has(name)) continue;
    const choose = (event) => (event.preventDefault(), event.stopPropagation(), chooseEntry(name));
    const press = (event) => ["Enter", " "].includes(event.key) && choose(event);
    furnish(group, {
      tabindex: 0,
      role: "button",
      "aria-label": `${kind} ${ENTRIES.get(name)?.title ?? name}`,
      onclick: choose,
      onkeydown: press,
    });
    // An arrow is too thin to click on.
    if (kind === "edge")
      for (const path of group.querySelectorAll("path[fill=none]"))
        group.append(shape("path", { class: "reach", d: path.getAttribute("d") }));
  }
}
