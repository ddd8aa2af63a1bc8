// Saving, following the file, and the draft that outlasts a closed tab or a stopped server.
import { ask, coalesced, Refusal } from "./api.js";
import { dialog } from "./dialogs.js";
import { inTurn } from "./edits.js";
import { banner, download, hasBanner, toast, told } from "./notices.js";
import { recheck } from "./pipeline.js";
import { $, h } from "./shared.js";
import { emit, on, state } from "./state.js";
import { openText, setText } from "./text.js";

const TAB = crypto.randomUUID().replaceAll("-", "").slice(0, 12);
let disk = { text: "", version: "" }; // as this tab last read or wrote it
let prefix = "";
let [keptHere, keptThere] = [true, true];
let [timer, watched] = [null, {}];
let saves = 0; // odd while one is under way

const isDirty = () => state.text !== disk.text || !disk.version;
const copy = () => download(new Blob([state.text]), state.file);

function showStatus() {
  $("saved").textContent = isDirty() ? "Unsaved changes" : "Saved";
  $("saved").className = isDirty() ? "unsaved" : "";
  document.title = `${isDirty() ? "• " : ""}${state.file} – lifecycle`;
}

// A draft is kept twice: at once in the browser, and soon after in the graph's folder. Either may be refused.
function keepHere(tab, draft) {
  try {
    if (draft) localStorage.setItem(prefix + tab, JSON.stringify(draft));
    else localStorage.removeItem(prefix + tab);
    return true;
  } catch {
    return false;
  }
}

const myDraft = () => (isDirty() ? { text: state.text, version: disk.version, time: Date.now() } : null);
const keepThere = coalesced("draft", async () => {
  const draft = myDraft();
  try {
    await ask("draft", { name: state.file, tab: TAB, draft });
    keptThere = draft?.text === state.text;
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
  }
});

function keep(wait = 400) {
  [keptHere, keptThere] = [keepHere(TAB, myDraft()), false];
  clearTimeout(timer);
  if (wait) timer = setTimeout(keepThere, wait);
  showStatus();
  return wait || keepThere();
}

function forget(tab) {
  keepHere(tab, null);
  return ask("draft", { name: state.file, tab, draft: null }).catch(() => {});
}

function adopt({ text, version }) {
  disk = { text, version };
  for (const key of ["disk", "unsaved", "restored"]) banner(key);
  setText(text);
  keep();
}

async function offerDrafts(theirs) {
  const drafts = new Map(Object.entries(theirs));
  try {
    for (const key of Object.keys(localStorage).filter((each) => each.startsWith(prefix))) {
      const [tab, draft] = [key.slice(prefix.length), JSON.parse(localStorage.getItem(key))];
      if (!(drafts.get(tab)?.time > draft.time)) drafts.set(tab, draft);
    }
  } catch {
    // The browser keeps nothing for this page, so the folder's drafts are all that there are.
  }
  const open = (await navigator.locks.query()).held.map(({ name }) => name);
  const left = [...drafts].filter(([tab]) => !open.includes(tab)).sort(([, a], [, b]) => b.time - a.time);
  for (const [tab, draft] of left) {
    const when = new Date(draft.time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
    const restore = async () => {
      banner(tab);
      setText(draft.text);
      if (draft.version !== disk.version) disk = { text: null, version: draft.version }; // Saving will ask.
      await keep(0);
      if (keptHere || keptThere) await forget(tab);
    };
    if (draft.text === disk.text) await forget(tab);
    else if (draft.version === disk.version && !isDirty()) {
      await restore();
      const actions = { "Discard them": () => adopt(disk), OK: () => banner("restored") };
      banner("restored", `Your unsaved changes of ${when} are back.`, actions);
    } else {
      const since = draft.version === disk.version ? "" : " The file has changed since.";
      const actions = { "Restore them": restore, "Discard them": () => (banner(tab), forget(tab)) };
      banner(tab, `There are unsaved changes from ${when}.${since}`, actions, "warning");
    }
  }
}

function askToOverwrite(theirs) {
  const mark = { "+": "added", "-": "removed", "@": "quiet" };
  const lines = theirs.changes.map((line) =>
    h("div", { class: mark[line[0]] }, line[0] === "@" ? "…" : line),
  );
  dialog({
    title: theirs.version ? "The file has changed on disk" : "The file is no longer on disk",
    content: theirs.version && [
      h(
        "p",
        {},
        "Another program or tab has saved it. Overwriting would remove the − lines and add the + lines.",
      ),
      h("pre", { class: "changes", tabindex: 0 }, lines),
    ],
    others: {
      "Download mine": copy,
      ...(theirs.version && {
        "Use the file's version": () => (adopt(theirs), toast("Undo brings yours back.")),
      }),
      [theirs.version ? "Overwrite" : "Save it again"]: () => save(theirs.version),
    },
  });
}

export const save = (version = null) =>
  inTurn(async () => {
    const { text } = state;
    saves++;
    try {
      const answer = await ask("save", { name: state.file, text, version: version ?? disk.version });
      if (!answer.saved) return askToOverwrite(answer);
      disk = { text, version: answer.version };
      for (const key of ["disk", "unsaved", "restored"]) banner(key);
      await keep(0);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      const actions = { "Try again": () => save(), "Download a copy": copy };
      banner("unsaved", [h("b", {}, "Not saved. "), told(error.problem)], actions, "fault");
    } finally {
      saves++;
    }
  });

async function watch() {
  const [before, used] = [saves, state.outline?.files ?? []];
  try {
    const now = await ask("watch", { name: state.file, version: disk.version, used });
    if (hasBanner("offline")) (banner("offline"), recheck());
    emit("progress", now.progress);
    // A stamp covers the files that were asked about, so only two of the same files can be compared.
    if (String(used) === watched.used && now.stamp !== watched.stamp) {
      state.stamp = now.stamp;
      recheck();
    }
    watched = { used: String(used), stamp: now.stamp };
    if (before !== saves || saves % 2) return;
    if (now.version === disk.version) banner("disk");
    else if (now.version && (!isDirty() || now.text === state.text)) adopt(now);
    else if (!hasBanner("disk")) {
      const words = now.version
        ? "The file has changed on disk, and you have unsaved changes."
        : "The file is no longer on disk.";
      banner(
        "disk",
        words,
        { [now.version ? "Compare" : "Save it again"]: () => save(now.version ? "?" : "") },
        "warning",
      );
    }
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    if (!hasBanner("offline")) banner("offline", told(error.problem), { "Download a copy": copy }, "fault");
  } finally {
    setTimeout(watch, 700);
  }
}

export async function openFile(opened) {
  await new Promise((held) => navigator.locks.request(TAB, () => (held(), new Promise(() => {}))));
  disk = { text: opened.text, version: opened.version };
  prefix = `draft ${JSON.stringify([opened.folder, state.file])} `;
  state.stamp = TAB;
  openText(opened.text);
  on("text", () => keep());
  showStatus();
  await offerDrafts(opened.drafts);
  recheck();
  watch();
  addEventListener("beforeunload", (event) => isDirty() && !keptThere && !keptHere && event.preventDefault());
}
