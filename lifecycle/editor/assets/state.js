// The text is the only state of the graph. All else here is worked out from it, or says what is being looked at.
export const state = {
  file: "",
  text: "",
  stamp: "", // of the files that the graph reads
  language: { keys: {}, words: {}, functions: [] },
  outline: null, // of the last text that was valid YAML
  outlined: null, // that text
  readable: true,
  ok: true,
  problems: { faults: [], run: [], review: [] },
  selected: null, // an entry's id
  scenario: "",
  against: ":before", // a scenario's name, "" for the graph as written, :before, :opened or :nothing
  results: null, // {now, other}
  freshness: "running", // or fresh, stale or stopped
};

const listeners = new Map();
export const on = (events, listener) =>
  events.split(" ").forEach((event) => listeners.set(event, [...(listeners.get(event) ?? []), listener]));
export const emit = (event, ...details) => listeners.get(event)?.forEach((listener) => listener(...details));

export const entries = (section) =>
  state.outline?.entries.filter((e) => !section || e.section === section) ?? [];
export const entryOf = (id) => entries().find((entry) => entry.id === id);
export const problems = () => Object.values(state.problems).flat();

// `from` is the pane that made the choice, which need not then be scrolled to it.
export function select(id, from = "") {
  if (id === state.selected && from === "text") return;
  state.selected = id;
  emit("select", from);
}

export function entryAt(line, column) {
  const around = entries().filter(({ span }) => span && span[0] <= line && line <= span[2]);
  return around.findLast(({ span }) => span[0] < line || span[1] <= column) ?? around[0];
}

// The page is busy while any of these is. Tests and screen readers wait on it.
const pending = new Set();
export function busy(what, is) {
  if (is) pending.add(what);
  else pending.delete(what);
  document.body.dataset.busy = pending.size > 0;
}
