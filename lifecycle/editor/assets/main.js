// Starts the page, and gives the header's buttons and the keys their meanings.
import { ask, Refusal, work } from "./api.js";
import "./diagram.js";
import { dialog } from "./dialogs.js";
import "./dividers.js";
import { inTurn } from "./edits.js";
import "./forms.js";
import { banner, told } from "./notices.js";
import { openFile, save } from "./saving.js";
import { $, h, table } from "./shared.js";
import { start } from "./start.js";
import { busy, on, select, state } from "./state.js";
import { chooseExport, chooseStudy } from "./studies.js";
import { canRedo, canUndo, editor, redo, undo } from "./text.js";

const KEYS = [
  ["Ctrl+S", "Save"],
  ["Ctrl+Z, Ctrl+Y", "Undo and redo, whether the change was drawn, typed or made in a form"],
  ["Alt+1, 2, 3, 4", "Go to the diagram, the form, the results or the text"],
  ["Arrows, Enter", "In the diagram: select the next stage or edge; go to its form"],
  ["C, Delete", "In the diagram: connect this stage; remove what is selected"],
  ["Ctrl+Space", "In the text: complete a name, a unit or a key"],
  ["Escape", "Leave the text, close a dialog, or go back to the whole model"],
];
const PANES = {
  Digit1: () =>
    (
      $("diagram").querySelector(".chosen") ??
      $("diagram").querySelector("[tabindex], button") ??
      $("diagram-pane")
    ).focus(),
  Digit2: () => $("form-pane").focus(),
  Digit3: () => $("results-pane").focus(),
  Digit4: () => editor.focus(),
};

function help() {
  const rows = KEYS.map(([keys, meaning]) =>
    h("tr", {}, h("th", { scope: "row" }, keys), h("td", {}, meaning)),
  );
  dialog({
    title: "How it works",
    content: [
      h(
        "p",
        {},
        "The text is the model. The diagram and the forms only make small changes to it, and nothing reaches the file until you save.",
      ),
      table("Keys", ["Keys (⌘ for Ctrl on a Mac)", "What they do"], rows),
    ],
  });
}

// What is half typed in a form's box is saved too.
function saveAll() {
  const active = document.activeElement;
  if (active.dataset.typed) (active.blur(), active.focus());
  save();
}

function onkeydown(event) {
  const { target } = event;
  const key = (event.ctrlKey || event.metaKey) && !event.altKey && event.key.toLowerCase();
  const modal = document.querySelector("dialog");
  const inText = $("text").contains(target) && editor.isFocused();
  if (key === "s") modal || saveAll();
  else if (modal) return;
  else if (event.altKey && !event.ctrlKey && PANES[event.code] && !/^[#[\]{}|@]$/.test(event.key))
    PANES[event.code]();
  else if ((key === "z" || key === "y") && !inText && !target.dataset.typed)
    inTurn(key === "y" || event.shiftKey ? redo : undo);
  else if (event.key === "Escape" && target.dataset.typed) {
    target.value = target.defaultValue;
    delete target.dataset.typed;
  } else if (event.key === "Escape" && !$("text").contains(target)) select(null);
  else return;
  event.preventDefault();
}

async function edit(file) {
  const opened = await ask("open", { name: file });
  if (!opened.version && !Object.keys(opened.drafts).length) {
    banner("missing", `There is no ${file} in this folder.`, {}, "warning");
    return start(new URLSearchParams({ new: file }));
  }
  state.file = $("file").textContent = file;
  $("desk").hidden = $("tools").hidden = false;
  const actions = {
    save: saveAll,
    undo: () => inTurn(undo),
    redo: () => inTurn(redo),
    studies: chooseStudy,
    export: chooseExport,
    help,
  };
  for (const [id, action] of Object.entries(actions)) $(id).addEventListener("click", action);
  const showHistory = () => ([$("undo").disabled, $("redo").disabled] = [!canUndo(), !canRedo()]);
  on("text", () => setTimeout(showHistory));
  addEventListener("keydown", onkeydown);
  new ResizeObserver(() => editor.resize()).observe($("text"));
  const language = work("language", {}, new AbortController().signal).then(
    (found) => (state.language = found),
  );
  await Promise.all([language, openFile(opened)]);
  showHistory();
}

const query = new URLSearchParams(location.search);
busy("opening", true);
try {
  await (query.has("file") ? edit(query.get("file")) : start(query));
} catch (error) {
  if (!(error instanceof Refusal)) throw error;
  banner("offline", told(error.problem), {}, "fault");
} finally {
  busy("opening", false);
}
