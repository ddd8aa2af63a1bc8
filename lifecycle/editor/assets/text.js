// The text, in Ace. Its undo history is the only one: every form's edit is a change of this text.
/* global ace */
import { suggestions } from "./completion.js";
import { emit, entryAt, entryOf, on, problems, select, state } from "./state.js";

const { Range } = ace.require("ace/range");
ace.config.set("basePath", "ace");
export const editor = ace.edit("text", {
  useWorker: false,
  mode: "ace/mode/yaml",
  tabSize: 2,
  useSoftTabs: true,
  fontSize: 13,
  showPrintMargin: false,
  showFoldWidgets: false,
  highlightActiveLine: false,
  newLineMode: "unix",
  wrap: true,
  enableKeyboardAccessibility: true,
  textInputAriaLabel: "The graph's text",
  enableBasicAutocompletion: true,
  enableLiveAutocompletion: true,
  liveAutocompletionThreshold: 2,
});
const { session } = editor;
session.setOption("wrapMethod", "text");
const history = session.getUndoManager();
let typed = true;

editor.completers = [
  {
    identifierRegexps: [/[\p{L}\d_.]/u],
    getCompletions(_editor, _session, { row, column }, prefix, done) {
      const above = session.getLines(0, row).findLast((line) => /^\w+:/.test(line)) ?? "";
      const before = session.getLine(row).slice(0, column - prefix.length);
      const offered =
        /#|\b(doc|title|source):/.test(before) || /^[\d.]/.test(prefix)
          ? []
          : suggestions(before, above.split(":")[0]);
      done(
        null,
        offered.map(({ name, text, about, doc }) => ({
          caption: name,
          value: text,
          meta: about,
          docText: doc,
        })),
      );
    },
  },
];

// Ace reports a replacement as a removal and an insertion. Only the text after both is of interest.
function changed() {
  const text = session.getValue();
  if (text === state.text) return;
  state.text = text;
  emit("text", typed);
}
session.on("change", () => queueMicrotask(changed));

function inOneStep(change) {
  editor.endOperation();
  session.mergeUndoDeltas = false;
  history.startNewGroup();
  change();
  history.startNewGroup();
  typed = false;
  changed();
  typed = true;
}

export function openText(text) {
  inOneStep(() => session.setValue(text));
  history.reset();
}

// Replaces only the stretch that differs, so that the cursor and the scrolling stay.
export function setText(text) {
  const old = session.getValue();
  let [start, back] = [0, 0];
  while (start < Math.min(old.length, text.length) && old[start] === text[start]) start++;
  while (back < Math.min(old.length, text.length) - start && old.at(-1 - back) === text.at(-1 - back)) back++;
  const [from, to] = [start, old.length - back].map((index) => session.doc.indexToPosition(index));
  inOneStep(() => session.replace(Range.fromPoints(from, to), text.slice(start, text.length - back)));
}

export const undo = () => inOneStep(() => history.undo(session, true));
export const redo = () => inOneStep(() => history.redo(session, true));
export const canUndo = () => history.canUndo();
export const canRedo = () => history.canRedo();

// The parser counts characters, and Ace counts UTF-16 units.
const unitsIn = (line, characters) => [...session.getLine(line - 1)].slice(0, characters).join("").length;

export function goTo(line, column = 1) {
  editor.gotoLine(line, unitsIn(line, column - 1));
  editor.focus();
}

function reveal(first, last) {
  const { renderer } = editor;
  if (first - 1 >= renderer.getFirstFullyVisibleRow() && last <= renderer.getLastFullyVisibleRow()) return;
  editor.scrollToLine(Math.max(first - 3, 0), false);
}

let underlines = [];
on("problems", () => {
  underlines.forEach((marker) => session.removeMarker(marker));
  const placed = problems().filter(({ line }) => line);
  underlines = placed.map(({ line, column, length, warning }) => {
    const [from, to] = [column - 1, column - 1 + length].map((count) => unitsIn(line, count));
    const range = new Range(line - 1, Math.max(Math.min(from, to - 1), 0), line - 1, Math.max(to, 1));
    return session.addMarker(range, warning ? "underline warning" : "underline fault", "text", true);
  });
  // After a form's edit, the fault may be far from what was changed.
  const first = placed.find(({ warning }) => !warning);
  if (first && !editor.isFocused()) reveal(first.line, first.line);
  session.setAnnotations(
    placed.map(({ line, message, remedy, warning }) => ({
      row: line - 1,
      text: `${message}\n${remedy}`,
      type: warning ? "warning" : "error",
    })),
  );
});

let highlight = null;
function showSelected(scroll) {
  session.removeMarker(highlight);
  const span = state.outlined === state.text && entryOf(state.selected)?.span;
  if (!span) return;
  highlight = session.addMarker(new Range(span[0] - 1, 0, span[2] - 1, Infinity), "chosen-lines", "fullLine");
  if (!scroll || editor.isFocused()) return;
  editor.selection.moveTo(span[0] - 1, unitsIn(span[0], span[1] - 1));
  reveal(span[0], span[2]);
}

function follow() {
  if (!editor.isFocused() || state.outlined !== state.text) return;
  const { row, column } = editor.getCursorPosition();
  select(entryAt(row + 1, column + 1)?.id ?? null, "text");
}
editor.selection.on("changeCursor", () => queueMicrotask(follow));
editor.on("focus", () => setTimeout(follow));
on("select", (from) => showSelected(from !== "text"));
on("outline", () => (follow(), showSelected(true)));
