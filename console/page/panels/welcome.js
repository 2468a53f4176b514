// What stands in place of a result before the first one: ways to get data, or things to try.

/** @import { Server } from "../server.js" */
/** @import { Workbench } from "../workbench.js" */
/** @import { Example } from "./sample.js" */

import { make } from "../dom.js";
import { createSample, EXAMPLES, SAMPLE_GRAPH } from "./sample.js";

/** @type {Example} */
export const FIRST_LOOK = {
  title: "Draw a part of the graph",
  about: "The first hundred edges. Click a vertex to go on from there.",
  statement: "MATCH (a) OPTIONAL MATCH p = (a)-->() RETURN a, p LIMIT 100",
};

/**
 * @param {{title: string, about: string}} text
 * @param {() => unknown} action
 * @returns {HTMLElement}
 */
function choice({ title, about }, action) {
  const card = make(
    "button",
    { type: "button", className: "card choice" },
    make("b", {}, title),
    make("small", {}, about),
  );
  card.onclick = () => void action();
  return card;
}

export class Welcome {
  #server;
  #workbench;
  #actions;

  /**
   * @param {Server} server
   * @param {Workbench} workbench
   * @param {Record<"chooseFile" | "watch", () => unknown>} actions
   */
  constructor(server, workbench, actions) {
    this.#server = server;
    this.#workbench = workbench;
    this.#actions = actions;
  }

  /** @returns {HTMLElement[]} The examples of the sample graph, while that is the chosen one. */
  examples() {
    const hasSample =
      this.#server.graph === SAMPLE_GRAPH && this.#server.schema.labels.some(({ name }) => name === "Town");
    return (hasSample ? EXAMPLES : []).map((example) =>
      Object.assign(this.#example(example), { title: example.about }),
    );
  }

  /** @returns {void} */
  show() {
    const { current, graph } = this.#server;
    const hasData = (current?.vertices ?? 0) > 0;
    const sample = {
      title: "Try the sample graph",
      about: "A generated bank of 200 accounts, with three rings of payments to find.",
    };
    const file = {
      title: "Load a file",
      about: "Or drop it on this page: CSV, JSON Lines, Parquet, GraphML and more.",
    };
    const cards = [
      hasData && this.#example(FIRST_LOOK),
      graph !== SAMPLE_GRAPH || !hasData ? choice(sample, () => this.#openSample()) : null,
      choice(file, this.#actions.chooseFile),
    ];
    const drivers = `Neo4j's drivers connect to ${location.protocol === "https:" ? "neo4j+s" : "neo4j"}://${location.host}`;
    this.#workbench.results.replace(
      make(
        "div",
        { className: "welcome" },
        make("h2", {}, hasData ? "Ask the graph a question" : "Start with some data"),
        make("div", {}, ...cards),
        make("p", { className: "quiet" }, drivers),
      ),
    );
  }

  /**
   * @param {Example} example
   * @returns {HTMLElement}
   */
  #example(example) {
    return choice(example, () => {
      this.#workbench.editor.text = example.statement;
      return example.isWatched ? this.#actions.watch() : this.#workbench.run();
    });
  }

  /** @returns {Promise<void>} */
  async #openSample() {
    try {
      if (!this.#server.status.graphs.some(({ name, vertices }) => name === SAMPLE_GRAPH && vertices > 0))
        await createSample();
      await this.#server.choose(SAMPLE_GRAPH);
      await this.#workbench.open(EXAMPLES[0]?.statement ?? "");
    } catch (error) {
      this.#workbench.fail(error);
    }
  }
}
