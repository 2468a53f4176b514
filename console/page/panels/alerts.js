// The standing queries of this page, and their alerts as they arrive.

/** @import { Update, Value } from "../types.js" */
/** @import { Server } from "../server.js" */
/** @import { Workbench } from "../workbench.js" */

import { watch } from "../api.js";
import { button, failure, fill, make } from "../dom.js";
import { counted, grouped } from "../figures.js";
import { notation, Path, Vertex } from "../values.js";

/** A browser opens six connections to a server, and each watch keeps one. */
const MOST_WATCHES = 3;
const MOST_ALERTS = 100;
const LONGEST_ALERT = 160;

/**
 * A value in few words.
 * @param {Value} value
 * @returns {string}
 */
function brief(value) {
  if (value instanceof Vertex) return notation(value.properties.get("name") ?? value.key);
  return value instanceof Path ? value.vertices.map(brief).join(" – ") : notation(value);
}

export class Alerts {
  #list = make("div");
  element = make(
    "div",
    {},
    make(
      "p",
      { className: "quiet" },
      "Write a query and press Watch. Each row that joins or leaves its result appears here.",
    ),
    this.#list,
  );
  /** Shows on the panel's tab how many alerts have not been seen. */
  badge = make("span", { className: "badge" });
  #unseen = 0;
  #open = 0;
  #server;
  #workbench;

  /**
   * @param {Server} server
   * @param {Workbench} workbench
   */
  constructor(server, workbench) {
    this.#server = server;
    this.#workbench = workbench;
  }

  /** @returns {HTMLElement} The panel, whose alerts now count as seen. */
  seen() {
    this.#unseen = 0;
    fill(this.badge);
    return this.element;
  }

  /**
   * Watches the statement in the editor until the user stops it.
   * @returns {Promise<void>}
   */
  async start() {
    const workbench = this.#workbench;
    const [{ graph }, statement] = [this.#server, workbench.editor.text];
    const stopper = new AbortController();
    const state = make("span", { className: "quiet", role: "status" }, "Starting");
    const log = make("div", { role: "log", ariaLabel: "Alerts" });
    const card = make(
      "section",
      { className: "card" },
      make("code", { className: "clamped", title: statement }, statement),
    );
    const stop = button("Stop", () => {
      stopper.abort();
      card.remove();
    });
    card.append(make("div", { className: "bar" }, state, stop), log);

    /** @type {number | undefined} */
    let rows;
    this.#open += 1;
    try {
      if (this.#open > MOST_WATCHES)
        throw new Error(`A page watches at most ${MOST_WATCHES} queries. Stop one first.`);
      const updates = watch(graph, statement, { parameters: workbench.parameters(), signal: stopper.signal });
      this.#list.prepend(card);
      for await (const update of updates) {
        if (rows === undefined) workbench.history.add(statement);
        else this.#announce(log, graph, update);
        rows = (rows ?? 0) + update.added.length - update.removed.length;
        fill(state, `Watching: ${counted(rows, "row")} at revision ${grouped(update.revision)}`);
      }
      throw new Error("The server ended this watch.");
    } catch (error) {
      if (stopper.signal.aborted) return;
      if (rows === undefined) {
        card.remove();
        return workbench.fail(error);
      }
      fill(state, "Ended");
      fill(stop, "Remove");
      log.before(failure(error));
    } finally {
      this.#open -= 1;
    }
  }

  /**
   * @param {HTMLElement} log
   * @param {string} graph
   * @param {Update} update
   * @returns {void}
   */
  #announce(log, graph, { revision, added, removed }) {
    const time = new Date().toLocaleTimeString();
    for (const [change, rows] of Object.entries({ removed, added })) {
      for (const row of rows.slice(-MOST_ALERTS)) {
        const text = [...row].map(([name, value]) => `${name}: ${brief(value)}`).join(", ");
        const alert = make(
          "button",
          { type: "button", className: `alert ${change}`, title: "Show this row" },
          make("small", {}, `${time} · ${change} at revision ${grouped(revision)}`),
          text.slice(0, LONGEST_ALERT),
        );
        const result = {
          columns: [...row.keys()],
          rows: [[...row.values()]],
          revision,
          truncated: false,
          changes: null,
          notifications: [],
        };
        alert.onclick = () => this.#workbench.results.show(result, { graph });
        log.prepend(alert);
      }
    }
    [...log.children].slice(MOST_ALERTS).forEach((old) => old.remove());
    if (!this.element.isConnected) this.#unseen += added.length + removed.length;
    fill(this.badge, this.#unseen > 0 && (this.#unseen > 99 ? "99+" : String(this.#unseen)));
  }
}
