// The lines between the panes, which can be dragged, or moved with the arrow keys.
import { $, h } from "./shared.js";

function divide(name, upright) {
  const pane = $(`${name}-pane`);
  const [size, edge, place] = upright ? ["width", "left", "clientX"] : ["height", "top", "clientY"];
  const resize = (pixels) => {
    const share = Math.min(Math.max((100 * pixels) / $("desk").getBoundingClientRect()[size], 3), 80);
    $("desk").style.setProperty(`--${name}`, `${share}%`);
    divider.setAttribute("aria-valuenow", Math.round(share));
  };
  const divider = h("div", {
    class: "divider",
    role: "separator",
    tabindex: 0,
    "aria-label": `Size of the ${name}`,
    "aria-orientation": upright ? "vertical" : "horizontal",
    "aria-valuenow": 40,
    onpointerdown: (event) => (event.preventDefault(), divider.setPointerCapture(event.pointerId)),
    onpointermove: (event) =>
      divider.hasPointerCapture(event.pointerId) && resize(event[place] - pane.getBoundingClientRect()[edge]),
    onkeydown({ key }) {
      const step = { ArrowLeft: -30, ArrowUp: -30, ArrowRight: 30, ArrowDown: 30 }[key];
      if (step) resize(pane.getBoundingClientRect()[size] + step);
    },
  });
  pane.append(divider);
}

divide("diagram", true);
divide("form", true);
divide("results", false);
