// The area under the editor: a result as a drawing, a table or a plan.

/** @import { Result, Scores } from "../types.js" */
/** @import { Server } from "../server.js" */

import { button, fill, make } from "../dom.js";
import { Drawing } from "../drawing/drawing.js";
import { counted, duration, grouped } from "../figures.js";
import { Tabs } from "../tabs.js";
import { elementsOf } from "../values.js";
import { download } from "./download.js";
import { planTree } from "./plan.js";
import { table } from "./table.js";

/**
 * @typedef {object} Details
 * @property {string} graph
 * @property {number} [seconds] How long the answer took.
 * @property {boolean} [isPlan]
 * @property {Scores} [scores]
 */

export class ResultView {
  /** @type {Drawing | null} */
  drawing = null;
  #parent;
  #server;

  /**
   * @param {HTMLElement} parent
   * @param {Server} server
   */
  constructor(parent, server) {
    this.#parent = parent;
    this.#server = server;
    addEventListener("themechange", () => this.drawing?.redraw());
  }

  /**
   * Shows something other than a result.
   * @param {HTMLElement} element
   * @returns {void}
   */
  replace(element) {
    this.drawing = null;
    fill(this.#parent, element);
  }

  /**
   * @param {Result} result
   * @param {Details} details
   * @returns {void}
   */
  show(result, { graph, seconds, isPlan, scores }) {
    const { columns, rows, truncated } = result;
    const elements = [...elementsOf(rows)];
    const isDirected = this.#server.status.graphs.find(({ name }) => name === graph)?.directed ?? true;
    const drawing = elements.length > 0 ? new Drawing(graph, isDirected, elements, scores ?? null) : null;
    this.drawing = drawing;

    const tabs = new Tabs();
    if (isPlan) tabs.add("Plan", () => planTree(result));
    if (drawing) tabs.add("Graph", () => drawing.element);
    tabs.add("Table", () => table(columns, rows));
    tabs.show(isPlan ? "Plan" : drawing ? "Graph" : "Table");

    const size = truncated ? `The first ${counted(rows.length, "row")}` : counted(rows.length, "row");
    const facts = [size, seconds !== undefined && duration(seconds), `revision ${grouped(result.revision)}`];
    const head = make(
      "div",
      { className: "bar result-head" },
      tabs.list,
      make(
        "span",
        { className: truncated ? "warning" : "quiet", id: "summary" },
        facts.filter(Boolean).join(" · "),
      ),
      Object.assign(
        button("CSV", () => download(result, "csv")),
        { ariaLabel: "Download as CSV" },
      ),
      Object.assign(
        button("JSON Lines", () => download(result, "jsonl")),
        { ariaLabel: "Download as JSON Lines" },
      ),
    );
    fill(this.#parent, head, tabs.panel);
  }
}
