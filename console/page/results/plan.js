// The result of EXPLAIN or PROFILE as a tree. Its first column has one step a row, and a step that
// belongs to another is indented by two spaces. The other columns are figures of that step.

/** @import { Result } from "../types.js" */

import { make } from "../dom.js";
import { grouped } from "../figures.js";
import { plain } from "../values.js";

/**
 * @param {Result} result
 * @returns {HTMLElement}
 */
export function planTree({ columns, rows }) {
  const root = make("ol", { ariaLabel: "Steps, in the order in which rows pass through them" });
  /** The list that is being filled at each depth. */
  const lists = [root];
  for (const [step = "", ...figures] of rows) {
    const [, indent = "", name = "", rest = ""] = /^( *)(\S*) ?([^]*)$/.exec(plain(step)) ?? [];
    const shown = figures.map((figure, index) => {
      const text = typeof figure === "bigint" ? grouped(figure) : plain(figure);
      return (
        figure !== null && make("span", { className: "figure" }, make("small", {}, columns[index + 1]), text)
      );
    });
    const card = make("div", { className: "step" }, make("b", {}, name), make("code", {}, rest), ...shown);
    const inner = make("ol");
    lists.length = Math.min(lists.length, Math.floor(indent.length / 2) + 1);
    lists.at(-1)?.append(make("li", {}, card, inner));
    lists.push(inner);
  }
  return make("div", { className: "plan", tabIndex: 0 }, root);
}
