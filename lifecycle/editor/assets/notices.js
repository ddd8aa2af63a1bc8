// Messages: a banner stays until its cause is gone, and a toast for a moment.
import { $, fill, h } from "./shared.js";
import { on } from "./state.js";

// A message's `quoted` words become code. All of it stays text.
export const worded = (text = "") => text.split("`").map((part, i) => (i % 2 ? h("code", {}, part) : part));
export const told = ({ message, remedy }) => [worded(message), " ", worded(remedy)];

const banners = new Map();
export function banner(key, words, actions = {}, kind = "") {
  banners.get(key)?.remove();
  banners.delete(key);
  if (!words) return;
  const buttons = Object.entries(actions).map(([title, onclick]) => h("button", { onclick }, title));
  banners.set(key, h("div", { class: `banner ${kind}`, "data-banner": key }, h("p", {}, words), buttons));
  $("banners").append(banners.get(key));
}
export const hasBanner = (key) => banners.has(key);

let timer = null;
export function toast(words, kind = "") {
  fill($("toast"), h("p", { class: kind }, words));
  clearTimeout(timer);
  timer = setTimeout(() => fill($("toast")), kind ? 10000 : 5000);
}
on("refused", (problem) => (problem.offline && hasBanner("offline")) || toast(told(problem), "fault"));

export function download(blob, name) {
  const address = URL.createObjectURL(blob);
  h("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), 60000);
}
