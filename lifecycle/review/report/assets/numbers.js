// Numbers as a person reads them.
import { h } from "./elements.js";

const WHOLE = new Intl.NumberFormat("en-US", { maximumFractionDigits: 0 });
const COMPACT = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 6 });

export function shown(value, digits = 4) {
  if (Number.isNaN(value)) return "–";
  const size = Math.abs(value);
  let text = String(Number(size.toPrecision(digits)));
  if (size === Infinity) text = "∞";
  else if (size >= 1e12 || (size > 0 && size < 1e-4)) text = Number(size.toPrecision(digits)).toExponential();
  else if (size >= 10 ** (digits - 1)) text = WHOLE.format(size);
  else if (size >= 1000) text = size.toLocaleString("en-US", { maximumSignificantDigits: digits });
  return (value < 0 ? "−" : "") + text;
}

export const tidy = (value) => Number(value.toPrecision(12)); // without a sum's rounding error
export const signed = (value, digits) => (value > 0 ? "+" : "") + shown(value, digits);
export const percent = (value) => (Number.isNaN(value) ? "–" : `${signed(value, 3)}%`);
export const dollars = (value) =>
  Number.isNaN(value) ? "–" : `$${value >= 1 && value < 100 ? value.toFixed(2) : shown(value, 3)}`;
export const brief = (value) =>
  Math.abs(value) >= 1e6 && Math.abs(value) < 1e15
    ? COMPACT.format(value).replace("-", "−")
    : shown(value, 6);
export const withUnit = (text, unit) => (unit && text !== "–" ? `${text} ${unit}` : text);
const dateText = (epoch, days) => new Date(Date.parse(epoch) + Math.floor(days + 1e-9) * 86_400_000).toJSON();
export function valueText(item, value, digits) {
  if (item.epoch) return dateText(item.epoch, value)?.slice(0, 10) ?? "–";
  return item.choices.length ? (item.choices[value] ?? "–") : shown(value, digits);
}
export const numberCell = (value, text = shown(value), kind = "") =>
  h("td", { class: `number ${kind}`, "data-value": value }, text);

// As `lc.compare` defines them. A change that is only rounding error is no gain, and words have no change.
export function compared(trial, benchmark, costInMillions, quantity) {
  const change = quantity.choices.length ? NaN : trial - benchmark;
  return {
    change,
    percent: benchmark === 0 || quantity.temperature || quantity.epoch ? NaN : (100 * change) / Math.abs(benchmark),
    costPerFish: change > 1e-12 * Math.abs(benchmark) ? (1e6 * costInMillions) / change : NaN,
  };
}
