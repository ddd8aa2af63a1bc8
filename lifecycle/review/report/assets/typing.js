// Boxes in which a number is typed. A browser's own drops the comma of "2,5", so these read the text themselves.
import { h } from "./elements.js";

function readNumber(typed) {
  const text = typed.normalize("NFKC").trim().replaceAll("−", "-");
  const grouped = /^[+-]?[1-9]\d{0,2}([, ])\d{3}(\1\d{3})*(\.\d*)?$/.test(text);
  const bare = grouped ? text.replace(/[, ]/g, "") : text.replace(",", ".");
  const value = /^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(bare) ? Number(bare) : NaN;
  // A comma marks thousands in some countries and decimals in others, so say which was taken.
  const note = text.includes(",") ? `“${text}” is read as ${value}.` : "";
  return { value: Number.isFinite(value) ? value : NaN, note, blank: !text };
}

// Each key that leaves a number calls `set`. Any other brings back what there was before the typing began:
// `remember` is called then, and returns the function that does so. `show` is called when `box.note` changes.
export function numberBox(attributes, { set, remember, show, least = -Infinity, mayBeMissing = false }) {
  let undo = null;
  let refused = false;
  const type = () => {
    const { value, note, blank } = readNumber(box.value);
    const wanted = least > -Infinity ? `a number, ${least} or more` : "a number";
    undo ??= remember();
    refused = !(value >= least || (blank && mayBeMissing));
    box.note = refused ? `Enter ${wanted}. Until then, the earlier value is used.` : note;
    if (refused) undo();
    else set(value);
    show();
  };
  const finish = () => {
    if (!undo) return;
    if (refused)
      box.note = box.value.trim() && `“${box.value}” cannot be used, so the earlier value is kept.`;
    undo = null;
    show();
  };
  const press = ({ key }) => {
    if (key === "Escape" && undo) {
      undo();
      box.reset();
    }
    if (key === "Enter" || key === "Escape") (finish(), show());
  };
  const box = h("input", {
    ...attributes,
    class: "numeric",
    oninput: type,
    onblur: finish,
    onkeydown: press,
  });
  box.note = "";
  box.reset = () => ((undo = null), (box.note = ""));
  box.display = (value) => undo || (box.value = Number.isFinite(value) ? value : "");
  return box;
}
