// The statements that were run before. A click puts one back in the editor, and does not run it.

/** @import { Workbench } from "../workbench.js" */

import { button, fill, make } from "../dom.js";

/**
 * @param {Workbench} workbench
 * @returns {HTMLElement}
 */
export function historyPanel({ history, editor }) {
  const panel = make("div");
  const update = () => {
    const entries = history.entries.map((statement) => {
      const entry = make(
        "button",
        { type: "button", className: "card" },
        make("code", { className: "clamped" }, statement),
      );
      entry.onclick = () => {
        editor.text = statement;
        editor.focus();
      };
      return entry;
    });
    const help =
      "This browser keeps the statements that you run. In the editor, Ctrl with the up and down arrows steps through them.";
    fill(
      panel,
      make("p", { className: "quiet" }, help),
      ...entries,
      entries.length > 0 && button("Forget all", () => history.clear()),
    );
  };
  history.addEventListener("change", update);
  update();
  return panel;
}
