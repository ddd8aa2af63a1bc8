// The first screen: the folder's graphs, and the templates and models to start from.
import { ask } from "./api.js";
import { asName, box, dialog, labelled } from "./dialogs.js";
import { $, fill, h } from "./shared.js";

const addressOf = (file) => `?file=${encodeURIComponent(file)}`;

export async function start(query) {
  const { folder, graphs, origins } = await ask("start");
  function create(origin) {
    let name = query.get("new") ?? "my_river";
    for (let count = 2; graphs.includes(`${name}.yaml`); count++) name = `my_river_${count}`;
    dialog({
      title: origin ? `Start from ${origin}` : "Start an empty graph",
      content: labelled(
        "Name of your graph",
        box("name", name, { required: true }),
        `It is saved in ${folder}. No file is overwritten.`,
      ),
      action: "Create",
      submit: async (fields) =>
        location.assign(addressOf(await ask("create", { name: asName(fields.name.value), origin }))),
    });
  }
  const card = ({ name, title }, heading = name) =>
    h(
      "button",
      { class: "card", "data-origin": name, onclick: () => create(name) },
      h("b", {}, heading),
      h("small", {}, title),
    );
  const group = (title, cards) =>
    cards.length > 0 && h("section", {}, h("h3", {}, title), h("div", { class: "cards" }, cards));
  const templates = origins
    .filter(({ template }) => template)
    .sort((a, b) => (b.name === "starter") - (a.name === "starter"));
  fill(
    $("start"),
    h("h2", {}, "Build a life cycle"),
    h(
      "p",
      { class: "lead" },
      "Draw its stages, and see it run as you go. The model stays one plain text file.",
    ),
    group("Start from a template that runs", [
      ...templates.map((each) => card(each)),
      card({ name: "", title: "Draw your own from nothing" }, "empty graph"),
    ]),
    group(
      `Open a graph in ${folder}`,
      graphs.map((file) => h("a", { class: "card", href: addressOf(file) }, h("b", {}, file))),
    ),
    group(
      "Copy a published or worked model",
      origins.filter(({ template }) => !template).map((each) => card(each)),
    ),
  );
  $("start").hidden = false;
  if (query.has("from")) create(query.get("from"));
}
