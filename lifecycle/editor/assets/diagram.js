// The diagram: select an entry, drag from stage to stage, and see each stage's curve and each fault.
import { addStage } from "./adding.js";
import { connect } from "./connecting.js";
import { apply } from "./edits.js";
import { $, fill, furnish, h, shape, shown } from "./shared.js";
import { entries, entryOf, on, problems, select, state } from "./state.js";

const pane = $("diagram");
const [SMALLEST, LARGEST] = [0.9, 1.45]; // pixels to a point, when the diagram fits itself
const CURVE = { width: 92, height: 16 };
let [drawn, names] = [null, null];
let zoom = null; // a scale, "whole", or null for the smallest that can be read
let drag = null;

const groups = () => [...pane.querySelectorAll("[data-kind]")];
const idOf = (group) => `${group.dataset.kind}s/${group.dataset.name}`;
const stageAt = ({ clientX, clientY }) =>
  document.elementFromPoint(clientX, clientY)?.closest("[data-kind=stage]");

function scale() {
  const { width, height } = pane.querySelector("svg").viewBox.baseVal;
  const whole = Math.min((pane.offsetWidth - 24) / width, (pane.offsetHeight - 24) / height, LARGEST);
  return zoom === "whole" ? whole : (zoom ?? Math.max(whole, SMALLEST));
}

function resize() {
  const svg = pane.querySelector("svg");
  if (svg)
    svg.style.cssText = `width:${svg.viewBox.baseVal.width * scale()}px;height:${svg.viewBox.baseVal.height * scale()}px`;
}

function furnishGroup(group) {
  const entry = entryOf(idOf(group));
  const label = entry?.ends ? `Edge ${entry.ends.join(" to ")}` : `Stage ${group.dataset.name}`;
  furnish(group, { tabindex: 0, role: "button", "aria-label": label });
  group.classList.toggle("foreign", Boolean(entry?.base && !entry.own.length));
  const path = group.querySelector("path");
  if (!path) return;
  if (group.dataset.kind === "edge")
    return group.prepend(shape("path", { class: "reach", d: path.getAttribute("d") }));
  const { x, y, width, height } = path.getBBox();
  path.classList.add("outline");
  const below = Math.max(
    ...[...group.querySelectorAll("text")].map((text) => Number(text.getAttribute("y"))),
  );
  group.append(
    shape("g", { class: "spark", transform: `translate(${x + (width - CURVE.width) / 2} ${below + 7})` }),
    shape("circle", { class: "handle", cx: x + width / 2, cy: y + height, r: 4 }),
  );
}

function draw() {
  const { diagram, undrawn } = state.outline ?? {};
  const now = String([...entries("stages"), ...entries("edges")].map(({ id }) => id));
  // A fault drops an entry's label, so the last good picture stays while it has the same entries.
  if (diagram === undefined || (drawn && (diagram === drawn || (!state.ok && now === names)))) return;
  [drawn, names, drag] = [diagram, now, null];
  const count = entries("stages").length;
  $("hint").textContent = count ? "Drag from one stage to another to connect them." : "";
  if (!diagram) {
    const first = h("button", { class: "primary", onclick: () => addStage() }, "Add the first stage");
    return fill(
      pane,
      h(
        "div",
        { class: "empty" },
        undrawn ?? [
          h("h3", {}, "Draw a life cycle"),
          h(
            "p",
            {},
            "Stages are where fish are counted, such as eggs, smolts and spawners. Edges move fish between them.",
          ),
          first,
        ],
      ),
    );
  }
  const focused = pane.contains(document.activeElement) && document.activeElement.id;
  const svg = new DOMParser().parseFromString(diagram, "image/svg+xml").documentElement;
  fill(pane, furnish(svg, { role: "group", "aria-label": "The life cycle" }));
  svg.querySelector(":scope > title")?.remove();
  resize();
  groups().forEach(furnishGroup);
  if (focused) ($(focused) ?? $("diagram-pane")).focus();
  sparks();
  mark(true);
}

function sparks() {
  const { now, other } = state.results ?? {};
  for (const group of pane.querySelectorAll("[data-kind=stage]")) {
    const { name } = group.dataset;
    const comparable =
      other?.steps.length === now?.steps.length && other?.curves[name]?.unit === now?.curves[name]?.unit;
    const [values, before] = [now, comparable && other].map(
      (run) => run?.curves?.[name]?.values.map(Number) ?? [],
    );
    const top = [...values, ...before].filter(Number.isFinite).reduce((a, b) => Math.max(a, b), 0) || 1;
    const points = (series) =>
      series
        .flatMap((value, step) =>
          Number.isFinite(value)
            ? [
                `${((CURVE.width * step) / Math.max(series.length - 1, 1)).toFixed(1)},${(CURVE.height * (1 - Math.max(value, 0) / top)).toFixed(1)}`,
              ]
            : [],
        )
        .join(" ");
    fill(
      group.querySelector(".spark"),
      values.length > 0 && [
        shape("title", {}, `${name}: from ${shown(values[0])} to ${shown(values.at(-1))}`),
        shape("polygon", { points: `0,${CURVE.height} ${points(values)} ${CURVE.width},${CURVE.height}` }),
        shape("polyline", { class: "before", points: points(before) }),
        shape("polyline", { class: "now", points: points(values) }),
      ],
    );
  }
}

function mark(reveal) {
  const chosen = entryOf(state.selected);
  for (const group of groups()) {
    const entry = entryOf(idOf(group));
    // A parameter has no box, so its fault shows on the edges that use it.
    const own = problems().filter(
      ({ id }) =>
        id === idOf(group) || (id?.startsWith("parameters/") && entry?.reads.includes(id.slice(11))),
    );
    const worst = own.find(({ warning }) => !warning) ?? own[0];
    group.classList.toggle("chosen", idOf(group) === state.selected);
    group.classList.toggle("uses", Boolean(chosen && entry?.reads.includes(chosen.name)));
    group.classList.toggle("faulty", Boolean(worst && !worst.warning));
    group.setAttribute("aria-pressed", idOf(group) === state.selected);
    group.querySelector(".flag")?.remove();
    if (worst) {
      const { x, y, width, height } = (group.querySelector(".outline, text") ?? group).getBBox();
      const place =
        group.dataset.kind === "stage" ? `${x + width} ${y}` : `${x + width + 9} ${y + height / 2}`;
      const words = own.map(({ message, remedy }) => `${message} ${remedy}`).join("\n");
      const parts = [
        shape("title", {}, words),
        shape("circle", { r: 7 }),
        shape("path", { d: "M0 -4v4.5M0 3.5v.1" }),
      ];
      group.append(
        shape(
          "g",
          { class: `flag ${worst.warning ? "warning" : "fault"}`, transform: `translate(${place})` },
          parts,
        ),
      );
    }
  }
  if (reveal) pane.querySelector(".chosen")?.scrollIntoView({ block: "nearest", inline: "nearest" });
}

pane.addEventListener("pointerdown", (event) => {
  const from = event.button === 0 && stageAt(event);
  drag = from ? { from, start: event, left: false, line: null } : null;
});

addEventListener("pointermove", (event) => {
  if (!drag) return;
  const over = stageAt(event);
  drag.left ||= over !== drag.from;
  if (!drag.left) return;
  const layer = drag.from.parentNode;
  const { x, y } = new DOMPoint(event.clientX, event.clientY).matrixTransform(layer.getScreenCTM().inverse());
  const box = drag.from.querySelector(".outline").getBBox();
  drag.line ??= layer.appendChild(shape("line", { class: "drawing" }));
  furnish(drag.line, { x1: box.x + box.width / 2, y1: box.y + box.height / 2, x2: x, y2: y });
  for (const group of groups()) group.classList.toggle("target", group === over);
  const { top, bottom } = pane.getBoundingClientRect();
  pane.scrollBy(0, event.clientY > bottom - 30 ? 14 : event.clientY < top + 30 ? -14 : 0);
});

function endDrag() {
  drag?.line?.remove();
  pane.querySelector(".target")?.classList.remove("target");
  drag = null;
}

addEventListener("pointerup", (event) => {
  if (!drag) return;
  const { from, left, start } = drag;
  endDrag();
  const [source, target] = [from.dataset.name, stageAt(event)?.dataset.name];
  const far = Math.hypot(event.clientX - start.clientX, event.clientY - start.clientY) > 40;
  if (left && target) connect(source, target);
  else if (left && far && pane.contains(event.target)) addStage((name) => connect(source, name));
});
addEventListener("pointercancel", endDrag);
addEventListener("keydown", ({ key }) => key === "Escape" && endDrag());

pane.addEventListener("click", ({ target }) => {
  const group = target.closest("[data-kind]");
  if (!document.querySelector("dialog")) select(group ? idOf(group) : null, "diagram");
});
pane.addEventListener("dblclick", ({ target }) => target.closest("[data-kind], button") || addStage());
pane.addEventListener("keydown", (event) => {
  const group = event.target.closest("[data-kind]");
  if (!group || event.ctrlKey || event.metaKey || event.altKey) return;
  const step = { ArrowDown: 1, ArrowRight: 1, ArrowUp: -1, ArrowLeft: -1 }[event.key];
  const middle = (each) => (({ top, bottom }) => top + bottom)(each.getBoundingClientRect());
  const order = groups().sort((a, b) => middle(a) - middle(b));
  if (step) {
    const next = order.at((order.indexOf(group) + step) % order.length);
    next.focus();
    select(idOf(next), "diagram");
  } else if (event.key === " " || event.key === "Enter") {
    select(idOf(group), "diagram");
    if (event.key === "Enter") $("form").querySelector(".body input")?.focus();
  } else if (event.key === "Delete" || event.key === "Backspace") apply({ do: "remove", id: idOf(group) });
  else if (event.key === "c" && group.dataset.kind === "stage") connect(group.dataset.name);
  else return;
  event.preventDefault();
});

const zooming = (id, next) => $(id).addEventListener("click", () => drawn && ((zoom = next()), resize()));
zooming("smaller", () => Math.max(scale() / 1.25, 0.1));
zooming("larger", () => Math.min(scale() * 1.25, 4));
zooming("whole", () => "whole");
$("add-stage").addEventListener("click", () => addStage());
$("connect").addEventListener("click", () => connect());
new ResizeObserver(() => requestAnimationFrame(resize)).observe(pane);
on("outline", draw);
on("results", sparks);
on("problems", () => mark(false));
on("select", (from) => mark(from !== "diagram"));
