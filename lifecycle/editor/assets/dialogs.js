// Modal dialogs. One that is refused stays open with the reason, so that nothing typed in it is lost.
import { isAbort, Refusal } from "./api.js";
import { told } from "./notices.js";
import { fill, h } from "./shared.js";
import { busy } from "./state.js";

// `submit` gets the form's controls, by name. `others` are more buttons, which close it.
export function dialog({ title, content, action = null, submit = null, others = {}, wide = false }) {
  const refusal = h("p", { class: "refusal", role: "alert" });
  const control = new AbortController();
  const refuse = (error) => {
    if (error instanceof Refusal) fill(refusal, told(error.problem));
    else if (!isAbort(error)) throw error;
  };
  let sending = false;
  async function onsubmit(event) {
    event.preventDefault();
    if (sending || !submit) return;
    busy(box, (sending = true));
    fill(refusal);
    try {
      await submit(form.elements, control.signal);
      box.close();
    } catch (error) {
      refuse(error);
    } finally {
      busy(box, (sending = false));
    }
  }
  const button = (text, then) =>
    h("button", { type: "button", onclick: () => (box.close(), then?.()) }, text);
  const cancel = button(action || Object.keys(others).length ? "Cancel" : "Close");
  const buttons = [
    cancel,
    Object.entries(others).map((pair) => button(...pair)),
    action && h("button", { class: "primary" }, action),
  ];
  const form = h(
    "form",
    { onsubmit },
    h("h2", {}, title),
    h("div", { class: "content" }, content),
    refusal,
    h("footer", {}, buttons),
  );
  const onclose = () => (control.abort(), box.remove());
  const box = h("dialog", { class: wide && "wide", "aria-label": title, onclose }, form);
  document.body.append(box);
  box.showModal();
  document.activeElement.select?.();
  return { box, form, cancel, refuse, clear: () => fill(refusal), signal: control.signal };
}

export const labelled = (title, control, hint = "") =>
  h("label", { class: "field" }, h("span", {}, title), control, hint && h("small", {}, hint));
export const box = (name, value = "", more = {}) => h("input", { name, value, spellcheck: "false", ...more });
export const tick = (name, title, checked = false, more = {}) =>
  h("label", { class: "tick" }, h("input", { type: "checkbox", name, checked, ...more }), title);

// Each choice is a value, or [value, title].
export const menu = (attributes, choices, chosen) =>
  h(
    "select",
    attributes,
    choices
      .map((each) => [each].flat())
      .map(([value, title = value]) => h("option", { value, selected: value === chosen }, title)),
  );

// People type names with spaces.
export const asName = (text) => text.trim().replace(/[\s-]+/g, "_");
