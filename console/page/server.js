// What the page knows of the server, kept current by asking once a second.

/** @import { GraphStatus, Language, Schema, Status } from "./types.js" */

import * as api from "./api.js";
import { askForToken } from "./panels/login.js";
import { recall, save } from "./saved.js";

const PAUSE_MILLIS = 1000;
const RATES_KEPT = 60;

/** @type {Schema} */
const NO_SCHEMA = { labels: [], types: [], vertex_properties: [], edge_properties: [], indexes: [] };

/** It announces `status` after each answer, and `schema` when the chosen graph or its schema differs. */
export class Server extends EventTarget {
  graph = recall("graph") ?? "default";
  /** @type {Status} */
  status = { graphs: [], memory: { in_use: 0, limit: null }, running: [] };
  schema = NO_SCHEMA;
  /** @type {Language} */
  language = { functions: [], procedures: [], algorithms: [] };
  /** @type {number[]} Commits a second over all graphs, the newest last. */
  rates = [];
  /** Why the last question failed, if it did. */
  trouble = "";
  #askedAt = 0;
  #schemaOf = "";
  #lastRefresh = Promise.resolve();

  /** @returns {GraphStatus | undefined} */
  get current() {
    return this.status.graphs.find(({ name }) => name === this.graph);
  }

  /** @returns {Promise<void>} Settles after the first answer. */
  async start() {
    await this.refresh();
    await this.choose(this.current ? this.graph : (this.status.graphs[0]?.name ?? "default"));
    const again = async () => {
      if (!document.hidden) await this.refresh();
      setTimeout(again, PAUSE_MILLIS);
    };
    setTimeout(again, PAUSE_MILLIS);
  }

  /**
   * @param {string} graph
   * @returns {Promise<void>}
   */
  choose(graph) {
    this.graph = graph;
    save("graph", graph);
    return this.refresh();
  }

  /** @returns {Promise<void>} */
  refresh() {
    // One at a time, so that an older answer never replaces a newer one.
    this.#lastRefresh = this.#lastRefresh.then(() => this.#ask());
    return this.#lastRefresh;
  }

  /** @returns {Promise<void>} */
  async #ask() {
    try {
      this.#take(await api.status());
      if (this.language.algorithms.length === 0) this.language = await api.language();
      const schemaOf = JSON.stringify([this.graph, this.current]);
      if (schemaOf !== this.#schemaOf) {
        this.schema = this.current ? await api.schema(this.graph) : NO_SCHEMA;
        this.#schemaOf = schemaOf;
        this.dispatchEvent(new Event("schema"));
      }
      this.trouble = "";
    } catch (error) {
      if (error instanceof api.Refusal && error.reason === "UNAUTHENTICATED") {
        await askForToken();
        return this.#ask();
      }
      this.trouble = error instanceof Error ? error.message : String(error);
    }
    this.dispatchEvent(new Event("status"));
  }

  /**
   * @param {Status} status
   * @returns {void}
   */
  #take(status) {
    const now = performance.now();
    const before = new Map(this.status.graphs.map(({ name, revision }) => [name, revision]));
    let commits = 0;
    for (const { name, revision } of status.graphs) {
      commits += Math.max(0, revision - (before.get(name) ?? revision));
    }
    // A question that follows another closely would make one commit look like hundreds a second.
    const millis = Math.max(now - this.#askedAt, PAUSE_MILLIS);
    this.rates = [...this.rates, (commits * 1000) / millis].slice(-RATES_KEPT);
    this.#askedAt = now;
    this.status = status;
  }
}
