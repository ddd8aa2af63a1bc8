// The dialog that draws an edge: what it is, its curve and numbers, and the delay of a cycle.
import { coalesced, work } from "./api.js";
import { asName, box, dialog, labelled, menu, tick } from "./dialogs.js";
import { attempt } from "./edits.js";
import { toast } from "./notices.js";
import { fill, h } from "./shared.js";
import { entries, entryOf, state } from "./state.js";

const KINDS = {
  survival: ["Survival", "Fish move on, and some may die."],
  harvest: ["Harvest", "A share is caught."],
  maturation: ["Maturation", "A share matures."],
  birth: ["Birth", "Parents give young."],
  release: ["Release", "Fish are added from outside."],
};

function inputRow({ role, label, name, value, unit, dim }, labels) {
  const values = dim
    ? value.map((each, i) =>
        labelled(`${dim} ${labels[dim][i]}`, box(`${role} value`, each, { required: true, class: "short" })),
      )
    : [
        box(`${role} value`, value, { required: true, "aria-label": label }),
        h("span", { class: "unit" }, unit),
      ];
  const named = box(`${role} name`, name, {
    required: true,
    "aria-label": `Name for: ${label}`,
    class: "name",
    "data-complete": "names",
  });
  return h("fieldset", {}, h("legend", {}, label), h("div", { class: "row" }, named, "=", values));
}

function arrival(plan, source, target) {
  const { closes, step, unit, started, labels } = plan;
  const ageing = plan.advance.filter((dim) => dim === "age" || source === target);
  const transit = labelled(
    `Arriving in each ${step} until the delay has passed, in ${unit}`,
    box("in_transit", source === target ? 0 : 1000, { type: "number", min: 0, step: "any", required: true }),
  );
  const oninput = ({ target: delay }) =>
    (transit.hidden = !(delay.value > 1 || (delay.value > 0 && !started)));
  const delay = box("delay", closes ? 1 : 0, {
    type: "number",
    min: closes ? 1 : 0,
    required: true,
    class: "short",
    oninput,
  });
  oninput({ target: delay });
  return [
    plan.into.map((dim) => labelled(`They arrive at ${dim}`, menu({ name: `into ${dim}` }, labels[dim]))),
    ageing
      .slice(0, 1)
      .map((dim) =>
        tick("advance", `They move on to the next ${dim}`, closes && dim === "age", { value: dim }),
      ),
    h(
      "div",
      { class: closes && "asks" },
      closes && h("p", {}, h("b", {}, "This closes a cycle. "), "How long does it take?"),
      h("div", { class: "row" }, labelled(`Delay, in ${step}s`, delay), transit),
    ),
  ];
}

export function connect(source = null, target = null) {
  const stages = entries("stages").map(({ name }) => name);
  for (const name of [source, target]) if (name && !stages.includes(name)) stages.push(name);
  if (!stages.length) return toast("Add a stage first.");
  const dragged = Boolean(target);
  source ??= entryOf(state.selected)?.section === "stages" ? entryOf(state.selected).name : stages[0];
  target ??= stages[(stages.indexOf(source) + 1) % stages.length];
  const [kinds, curves, numbers, rest] = [
    h("div", { class: "kinds", role: "radiogroup", "aria-label": "What the edge is" }),
    h("div"),
    h("div"),
    h("div"),
  ];
  let plan = null;
  const recipe = () =>
    plan.recipes.find((r) => r.kind === form.elements.kind.value && r.curve === form.elements.curve.value);
  const showNumbers = () =>
    fill(
      numbers,
      recipe().inputs.map((input) => inputRow(input, plan.labels)),
    );
  function showCurves() {
    const offered = plan.recipes.filter(({ kind }) => kind === form.elements.kind.value);
    fill(
      curves,
      labelled(
        "How",
        menu(
          { name: "curve", onchange: showNumbers },
          offered.map((r) => [r.curve, r.title]),
        ),
      ),
    );
    curves.hidden = offered.length < 2;
    showNumbers();
  }
  const propose = coalesced("proposal", async () => {
    [source, target, plan] = [form.elements.source.value, form.elements.target.value, null];
    opened.clear();
    try {
      plan = await work("proposal", { source, target }, opened.signal);
    } catch (error) {
      [kinds, curves, numbers, rest].forEach((part) => fill(part));
      return opened.refuse(error);
    }
    const card = (kind) =>
      h(
        "label",
        {},
        h("input", {
          type: "radio",
          name: "kind",
          value: kind,
          checked: kind === plan.likely,
          onchange: showCurves,
        }),
        h("b", {}, KINDS[kind][0]),
        h("small", {}, KINDS[kind][1]),
      );
    fill(kinds, [...new Set(plan.recipes.map(({ kind }) => kind))].map(card));
    fill(rest, arrival(plan, source, target));
    showCurves();
    if (dragged && !opened.focused) kinds.querySelector(":checked").focus();
    opened.focused = true;
  });
  const opened = dialog({
    title: "Connect two stages",
    content: [
      h(
        "div",
        { class: "row" },
        labelled(
          "From",
          menu(
            { name: "source", onchange: propose },
            [...stages, ["outside", "outside (a release)"]],
            source,
          ),
        ),
        labelled("To", menu({ name: "target", onchange: propose }, stages, target)),
      ),
      kinds,
      curves,
      numbers,
      rest,
    ],
    action: "Connect",
    async submit(fields) {
      if (!plan) throw new DOMException("There is no proposal yet.", "AbortError");
      const { kind, curve, inputs } = recipe();
      const data = new FormData(form);
      const given = ({ role, dim }) => {
        const values = data.getAll(`${role} value`).map((value) => value.trim());
        return [role, { name: asName(data.get(`${role} name`)), value: dim ? values : values[0] }];
      };
      await attempt({
        do: "connect",
        ...{ source, target, kind, curve },
        inputs: Object.fromEntries(inputs.map(given)),
        into: Object.fromEntries(plan.into.map((dim) => [dim, data.get(`into ${dim}`)])),
        advance: data.get("advance") ?? "",
        delay: Number(fields.delay.value),
        in_transit: fields.in_transit.value,
      });
    },
  });
  const { form } = opened;
  propose();
}
