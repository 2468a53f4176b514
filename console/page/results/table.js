// Rows as a table, a page at a time.

/** @import { Value } from "../types.js" */

import { button, make } from "../dom.js";
import { plain } from "../values.js";

const PAGE = 200;
const LONGEST_CELL = 1000;

/**
 * @param {Value} value
 * @returns {HTMLElement}
 */
function cell(value) {
  const text = plain(value);
  const className = { bigint: "figure", number: "figure", string: "" }[String(typeof value)] ?? "notation";
  return make("td", { className }, text.length > LONGEST_CELL ? `${text.slice(0, LONGEST_CELL)}…` : text);
}

/**
 * @param {string[]} columns
 * @param {Value[][]} rows
 * @returns {HTMLElement}
 */
export function table(columns, rows) {
  const body = make("tbody");
  const more = button("Show more rows", addPage);
  /** @returns {void} */
  function addPage() {
    const shown = body.rows.length;
    body.append(...rows.slice(shown, shown + PAGE).map((row) => make("tr", {}, ...row.map(cell))));
    more.hidden = body.rows.length === rows.length;
  }
  addPage();
  const names = columns.map((name, index) => {
    const isFigure = ["bigint", "number"].includes(typeof rows[0]?.[index]);
    return make("th", { scope: "col", className: isFigure ? "figure" : "" }, name);
  });
  const head = make("thead", {}, make("tr", {}, ...names));
  return make("div", { className: "table", tabIndex: 0 }, make("table", {}, head, body), more);
}
