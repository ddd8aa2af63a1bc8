// What the editor shares with the report's page.
export { legend, lineChart } from "../../review/report/assets/charts.js";
export { $, counted, fill, furnish, h, shape, table } from "../../review/report/assets/elements.js";
export { numberCell, percent, shown, signed, tidy } from "../../review/report/assets/numbers.js";
