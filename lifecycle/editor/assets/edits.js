// A form's or a click's edit: the server makes it in the text, and it becomes one step of the text's history.
import { isAbort, Refusal, work } from "./api.js";
import { toast, worded } from "./notices.js";
import { busy, emit, select, state } from "./state.js";
import { setText } from "./text.js";

let queue = Promise.resolve();
let deferred = null;

// Edits, undo and saving take turns, each on the text that the one before has left.
export function inTurn(job) {
  flush();
  const turn = queue.then(job);
  busy(turn, true);
  queue = turn.catch(() => {}).then(() => busy(turn, false));
  return turn;
}

// Throws a refusal, for a dialog to show.
export const attempt = (edit) =>
  inTurn(async () => {
    let [text, answer] = [null, null];
    while (text !== state.text) {
      text = state.text;
      answer = await work("edit", { edit });
    }
    if (answer.text === text) emit("unchanged");
    setText(answer.text);
    if (answer.select) select(answer.select);
    if (answer.note) toast(worded(answer.note));
    return answer;
  });

export const apply = (edit) =>
  attempt(edit).catch((error) => {
    if (!(error instanceof Refusal || isAbort(error))) throw error;
    if (error.problem) emit("refused", error.problem);
    emit("unchanged");
  });

export const setting = (id, path, value) => ({
  do: "set",
  id,
  changes: [[path, value === "" ? null : value]],
});
export const set = (id, path, value) => apply(setting(id, path, value));

// A run of arrow keys on a slider becomes one edit.
export function applySoon(edit, key) {
  if (deferred?.key !== key) flush();
  clearTimeout(deferred?.timer);
  busy("deferred", true);
  deferred = { edit, key, timer: setTimeout(flush, 400) };
}
export const isDeferring = () => Boolean(deferred);

function flush() {
  if (!deferred) return;
  const { edit, timer } = deferred;
  clearTimeout(timer);
  deferred = null;
  apply(edit);
  busy("deferred", false);
}
