// Data into a parameter, from pasted cells or from a file, with a view of how it was read.
import { ask, coalesced, work } from "./api.js";
import { box, dialog, labelled, menu } from "./dialogs.js";
import { attempt } from "./edits.js";
import { told } from "./notices.js";
import { counted, fill, h, table } from "./shared.js";
import { entries, entryOf, state } from "./state.js";

const GAPS = [
  ["", "are a fault"],
  ["hold", "keep the last value"],
  ["interpolate", "lie on a line between values"],
  ["repeat", "go round the record again"],
  ["missing", "stay missing"],
  ["value", "take this value"],
];
const SUMMARIES = [["", "(not needed)"], "mean", "sum", "lowest", "highest", "first", "last", "median"];

function layout(entry, across) {
  const dims = Object.keys(state.outline.labels);
  const [down = state.outline.time, side = ""] = entry.dims ?? [];
  const { gaps = entry.keys.value?.gaps ?? "" } = entry.keys;
  const rule = GAPS.some(([word]) => word === gaps) ? gaps : gaps === "error" ? "" : "value";
  const filler = labelled("That value", box("filler", rule === "value" ? gaps : "0"));
  const onchange = ({ target }) => (filler.hidden = target.value !== "value");
  filler.hidden = rule !== "value";
  return [
    h(
      "div",
      { class: "row" },
      labelled("A row for each", menu({ name: "down" }, dims, down)),
      dims.length > 1 && labelled(across, menu({ name: "side" }, [["", "(nothing)"], ...dims], side)),
    ),
    h(
      "div",
      { class: "row" },
      labelled("Steps with no value", menu({ name: "gaps", onchange }, GAPS, rule)),
      filler,
    ),
  ];
}
const gapsOf = ({ gaps, filler }) => (gaps.value === "value" ? filler.value.trim() : gaps.value);
const dimsOf = ({ down, side }) => [...new Set([down.value, side?.value])].filter(Boolean);

// Shows what `editOf(fields)` would make of the parameter, whenever a control changes.
function previewing(opened, view, editOf) {
  const refresh = coalesced("preview", async () => {
    opened.clear();
    const edit = editOf(opened.form.elements);
    if (!edit) return fill(view);
    try {
      const { rows, dims, unit, count, problems } = await work("preview", { edit }, opened.signal);
      const cells = (row) =>
        row.map((cell, i) =>
          h("td", { class: i === row.length - 1 && "number" }, cell === "nan" ? "–" : cell),
        );
      fill(
        view,
        h("h3", {}, "How it is read"),
        problems.map((problem) =>
          h("p", { class: `problem ${problem.warning ? "warning" : "fault"}` }, told(problem)),
        ),
        rows &&
          h(
            "p",
            { class: "quiet" },
            `${counted(count, "value")}, ${unit ? `in ${unit}` : "with no unit"}${count > rows.length ? `; the first ${rows.length} are shown` : ""}.`,
          ),
        rows &&
          table(
            "The values as read",
            [...dims, `#${unit || "value"}`],
            rows.map((row) => h("tr", {}, cells(row))),
          ),
      );
    } catch (error) {
      fill(view);
      opened.refuse(error);
    }
  });
  opened.form.addEventListener("input", refresh);
  refresh();
  return refresh;
}

export function pasteInto(id, cells = "") {
  const entry = entryOf(id);
  const view = h("div", { class: "preview" });
  const editOf = (fields) =>
    fields.cells.value.trim() && {
      do: "paste",
      id,
      cells: fields.cells.value,
      dims: dimsOf(fields),
      decimal: fields.decimal.value,
      gaps: gapsOf(fields),
    };
  const opened = dialog({
    title: `Paste cells into ${entry.name}`,
    wide: true,
    content: h(
      "div",
      { class: "halves" },
      h(
        "div",
        {},
        labelled(
          "Cells",
          h("textarea", { name: "cells", rows: 9, required: true, wrap: "off" }, cells),
          "Copy a column from a spreadsheet. Its header and its years or labels may come along.",
        ),
        layout(entry, "A column for each"),
        labelled(
          "Decimal mark",
          menu({ name: "decimal" }, [
            ["", "as the cells show"],
            [".", "point: 1,234.5"],
            [",", "comma: 1.234,5"],
          ]),
        ),
      ),
      view,
    ),
    action: "Use these values",
    submit: (fields) => attempt(editOf(fields) || { do: "paste", id, cells: "", dims: dimsOf(fields) }),
  });
  previewing(opened, view, editOf);
}

export function pickFile(id) {
  const entry = entryOf(id);
  const old = entry.keys.value?.file ? entry.keys.value : {};
  const [view, sample, files, columns] = [
    h("div", { class: "preview" }),
    h("div", { class: "sample" }),
    h("div", { class: "grow" }),
    h("div", { class: "grow" }),
  ];
  const editOf = (fields) => {
    if (!fields.file?.value) return null;
    const column = fields.column?.value ?? "";
    const value = { file: fields.file.value, ...(fields.file.value === old.file && old) };
    if (column || typeof old.column !== "object") value.column = column;
    for (const key of ["sheet", "summary", "window"]) value[key] = fields[key].value.trim();
    return { do: "use_file", id, value, dims: dimsOf(fields), gaps: gapsOf(fields) };
  };
  const survey = coalesced("columns", async () => {
    const { file, sheet } = opened.form.elements;
    try {
      const found = file.value
        ? await work("columns", { data: file.value, sheet: sheet.value }, opened.signal)
        : { columns: [], rows: [] };
      const kept = file.value === old.file && typeof old.column === "string" ? [old.column] : [];
      const offered = [...new Set([...kept, ...found.columns.filter(Boolean)])];
      const named = offered.find((column) =>
        entry.name.split("_").some((word) => column.toLowerCase().includes(word)),
      );
      const control = offered.length
        ? menu({ name: "column" }, [["", "(the only one of values)"], ...offered], kept[0] ?? named)
        : box("column");
      fill(columns, labelled("Column", control));
      fill(
        sample,
        found.rows.length > 0 &&
          table(
            "The file's first rows",
            found.columns,
            found.rows.map((row) =>
              h(
                "tr",
                {},
                row.map((cell) => h("td", {}, cell)),
              ),
            ),
          ),
      );
    } catch {
      fill(columns, labelled("Column", box("column", typeof old.column === "string" ? old.column : "")));
      fill(sample); // The preview gives the reason.
    }
    await refresh();
  });
  async function list(chosen) {
    const names = [...new Set([...(await ask("data")), chosen].filter(Boolean))];
    fill(
      files,
      labelled(
        "File in the graph's folder",
        menu({ name: "file", required: true, onchange: survey }, names, chosen),
      ),
    );
    await survey();
  }
  const upload = coalesced("upload", async () => {
    const [file] = opened.form.elements.upload.files;
    if (file) await ask(`upload?name=${encodeURIComponent(file.name)}`, file).then(list, opened.refuse);
  });
  const opened = dialog({
    title: `Read ${entry.name} from a file`,
    wide: true,
    content: h(
      "div",
      { class: "halves" },
      h(
        "div",
        {},
        h("div", { class: "row" }, files, columns),
        labelled(
          "Or copy a file into that folder",
          h("input", { type: "file", name: "upload", onchange: upload }),
        ),
        sample,
        layout(entry, "And for each"),
        h(
          "div",
          { class: "row" },
          labelled("Combine finer data by", menu({ name: "summary" }, SUMMARIES, old.summary)),
          labelled("Part of the year", box("window", old.window, { placeholder: "Aug 1..Aug 31" })),
          labelled("Sheet", box("sheet", old.sheet, { onchange: survey })),
        ),
      ),
      view,
    ),
    action: "Use this file",
    submit: (fields) => attempt(editOf(fields)),
  });
  const refresh = previewing(opened, view, editOf);
  coalesced("files", () => list(old.file))();
}

// Several cells, pasted into any of a parameter's boxes.
document.addEventListener("paste", (event) => {
  const id = event.target.closest?.("[data-parameter]")?.dataset.parameter;
  const cells = event.clipboardData.getData("text/plain");
  if (!entries("parameters").some((entry) => entry.id === id) || !/[\t\n]/.test(cells.trim())) return;
  event.preventDefault();
  pasteInto(id, cells);
});
