// Line and bar charts, drawn as SVG at the size that they are shown.
import { fill, h, range, shape } from "./elements.js";
import { brief, shown, tidy } from "./numbers.js";

function ticksOver(values, wanted) {
  const finite = values.filter((value) => Math.abs(value) < 1e300);
  let low = finite.reduce((a, b) => Math.min(a, b), 0);
  let high = finite.reduce((a, b) => Math.max(a, b), 0);
  if (high - low < 1e-290) high = low + 1;
  const rough = (high - low) / wanted;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999) * power;
  [low, high] = [Math.floor(low / step), Math.ceil(high / step - 1e-9)];
  return range(high - low + 1, low).map((count) => tidy(count * step));
}

export const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");

function timeTicks({ name, labels, first, last }, room) {
  const steps = range(last - first + 1, first);
  const thin = (some) => some.filter((_, i) => i % Math.ceil(some.length / room) === 0);
  if (name === "year") {
    const every = [1, 2, 5, 10, 20, 25, 50, 100, 200, 500, 1000, 1e4, 1e5, 1e6].find(
      (n) => (steps.length - 1) / n < room,
    );
    return steps.filter((i) => labels[i] % every === 0).map((i) => [i, labels[i]]);
  }
  const month = (i) => MONTHS[labels[i].slice(5, 7) - 1];
  const opening = (size) =>
    steps.filter((i) =>
      i
        ? labels[i].slice(0, size) !== labels[i - 1].slice(0, size)
        : labels[i].endsWith("-01-01".slice(size - 4)),
    );
  if (opening(4).length > 2) return thin(opening(4)).map((i) => [i, labels[i].slice(0, 4)]);
  if (opening(7).length > 2) return thin(opening(7)).map((i) => [i, `${month(i)} ’${labels[i].slice(2, 4)}`]);
  return thin(steps).map((i) => [i, `${Number(labels[i].slice(8))} ${month(i)}`]);
}

const endsOf = ({ bands = [] }) => bands.flatMap(({ lower, upper }) => [lower, upper]);

// Each line is {kind, title, values}, with a value for every step. It may be `stepped`, and have `bands` of
// {title, lower, upper}. `pick` is told of a click on a step.
// `time` is {name, labels, first, last, text}. This module knows no model, so that the editor can use it too.
export function lineChart(
  lines,
  { time, width, height, label, marked = null, format = shown, tick = brief, pick = null },
) {
  const { first, last } = time;
  const ticks = ticksOver(
    lines.flatMap((line) => [line.values, ...endsOf(line)].flatMap((values) => values.slice(first, last + 1))),
    Math.max(height / 50, 3),
  );
  const left = 12 + 6.6 * Math.max(...ticks.map((value) => tick(value).length));
  const [right, top, bottom] = [width - 18, 10, height - 24];
  const x = (step) => left + (right - left) * (last > first ? (step - first) / (last - first) : 0.5);
  const y = (value) => bottom - ((bottom - top) * (value - ticks[0])) / (ticks.at(-1) - ticks[0]);
  const steps = range(last - first + 1, first);
  const known = (line, step) => step >= first && step <= last && Math.abs(line.values[step]) < 1e300;
  const dot = (line, step, r) =>
    known(line, step) && shape("circle", { class: line.kind, cx: x(step), cy: y(line.values[step]), r });
  const trace = (line) => {
    const points = steps.filter((step) => known(line, step));
    const d = points.map((step) => {
      const [across, up] = [x(step).toFixed(1), y(line.values[step]).toFixed(1)];
      if (!known(line, step - 1)) return `M${across} ${up}`;
      return line.stepped ? `H${across}V${up}` : `L${across} ${up}`;
    });
    const alone = points.filter((step) => !known(line, step - 1) && !known(line, step + 1));
    return [shape("path", { class: line.kind, d: d.join("") }), alone.map((step) => dot(line, step, 2.5))];
  };
  // One shape for each stretch of steps in which both ends are known.
  const shade = (kind, { lower, upper }) => {
    const stretches = [];
    for (const step of steps.filter((each) => Math.abs(lower[each]) + Math.abs(upper[each]) < 1e300)) {
      if (stretches.at(-1)?.at(-1) === step - 1) stretches.at(-1).push(step);
      else stretches.push([step]);
    }
    const edge = (ends, some) => some.map((step) => `${x(step).toFixed(1)},${y(ends[step]).toFixed(1)}`);
    const outline = (some) => [...edge(upper, some), ...edge(lower, some).reverse()].join(" ");
    return stretches.map((some) => shape("polygon", { class: kind, points: outline(some) }));
  };
  const rule = (step, kind) => [
    shape("line", { class: kind, x1: x(step), x2: x(step), y1: top, y2: bottom }),
    lines.map((line) => dot(line, step, 4)),
  ];
  const cursor = shape("g", {});
  const svg = shape(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label },
    ticks.map((value) => [
      shape("line", { class: value ? "grid" : "axis", x1: left, x2: right, y1: y(value), y2: y(value) }),
      shape("text", { x: left - 7, y: y(value) + 4, "text-anchor": "end" }, tick(value)),
    ]),
    timeTicks(time, Math.max(Math.floor((right - left) / 62), 2)).map(([step, text]) =>
      shape("text", { x: x(step), y: bottom + 17, "text-anchor": "middle" }, text),
    ),
    lines.map(({ kind, bands = [] }) => bands.map((band) => shade(kind, band))),
    lines.map(trace),
    marked !== null && marked >= first && marked <= last && rule(marked, "marker"),
    cursor,
  );
  if (!pick) return h("div", { class: "chart" }, svg);
  const tip = h("div", { class: "tip", hidden: true });
  const stepAt = (event) => {
    const box = svg.getBoundingClientRect();
    const share = (((event.clientX - box.left) * width) / box.width - left) / (right - left);
    return first + Math.round(Math.min(Math.max(share, 0), 1) * (last - first));
  };
  const point = (event) => {
    const step = stepAt(event);
    fill(cursor, rule(step, "axis"));
    fill(
      tip,
      h("b", {}, time.text(step)),
      lines.map(({ title, values, bands = [] }) => [
        h("div", {}, `${title}: ${format(values[step])}`),
        bands.map((band) => h("small", {}, `${band.title}: ${format(band.lower[step])} to ${format(band.upper[step])}`)),
      ]),
    );
    tip.hidden = false;
    tip.style.cssText = x(step) > width / 2 ? `right:${width - x(step) + 10}px` : `left:${x(step) + 10}px`;
  };
  const leave = () => (fill(cursor), (tip.hidden = true));
  return h(
    "div",
    { class: "chart", onpointermove: point, onpointerleave: leave, onclick: (event) => pick(stepAt(event)) },
    svg,
    tip,
  );
}

// Each bar is {kind, title, value}.
export function barChart(bars, format) {
  const largest = Math.max(...bars.map((bar) => (Number.isFinite(bar.value) ? Math.abs(bar.value) : 0))) || 1;
  return h(
    "div",
    { class: "bars" },
    bars.map(({ kind, title, value }) => [
      h("span", {}, title),
      h(
        "span",
        {},
        h("i", { class: kind, style: `width:${Math.min((70 * Math.abs(value)) / largest || 0, 70)}%` }),
        format(value),
      ),
    ]),
  );
}

export const legend = (lines) =>
  h(
    "p",
    { class: "legend" },
    lines.map((line) => h("span", {}, h("i", { class: line.kind }), line.title)),
    lines.map(({ bands = [] }) =>
      bands.map(({ title }, i) => h("span", {}, h("i", { class: i ? "band inner" : "band" }), title)),
    ),
  );
