// Runs what is in the editor, and shows the outcome.

/** @import { Result, Scores } from "./types.js" */
/** @import { Server } from "./server.js" */

import { query, Refusal } from "./api.js";
import { byId, failure, fill, make } from "./dom.js";
import { Editor } from "./editor/editor.js";
import { History } from "./editor/history.js";
import { tokenize } from "./editor/tokens.js";
import { grouped } from "./figures.js";
import { ResultView } from "./results/view.js";

export class Workbench {
  history = new History();
  #parameters = byId("parameters", HTMLTextAreaElement);
  #messages = byId("messages", HTMLElement);
  #stop = byId("stop", HTMLButtonElement);
  /** @type {AbortController | null} */
  #running = null;
  #server;

  /** @param {Server} server */
  constructor(server) {
    this.#server = server;
    this.editor = new Editor(byId("editor", HTMLElement), server, this.history);
    this.results = new ResultView(byId("result", HTMLElement), server);
    byId("run", HTMLButtonElement).onclick = () => void this.run();
    byId("explain", HTMLButtonElement).onclick = () => void this.run({ prefix: "EXPLAIN\n" });
    this.#stop.onclick = () => this.#running?.abort();
    byId("show-parameters", HTMLButtonElement).onclick = () => this.#showParameters();
    byId("statement", HTMLElement).onkeydown = (event) => {
      if (event.key !== "Enter" || !(event.ctrlKey || event.metaKey)) return;
      event.preventDefault();
      void this.run();
    };
  }

  /**
   * The text of the parameters, which is empty or a JSON object.
   * @returns {string}
   */
  parameters() {
    const text = this.#parameters.value.trim();
    try {
      if (text !== "" && !text.startsWith("{")) throw new Error("they do not start with {");
      JSON.parse(text || "{}");
    } catch (cause) {
      this.#showParameters(true);
      throw new Error(`The parameters are not a JSON object: ${/** @type {Error} */ (cause).message}`, {
        cause,
      });
    }
    return text;
  }

  /**
   * Puts a statement in the editor and runs it.
   * @param {string} statement
   * @param {(result: Result) => Scores} [scoresOf]
   * @returns {Promise<void>}
   */
  open(statement, scoresOf) {
    this.editor.text = statement;
    return this.run({ scoresOf });
  }

  /**
   * @param {{prefix?: string, scoresOf?: (result: Result) => Scores}} [options] A prefix is whole lines.
   * @returns {Promise<void>}
   */
  async run({ prefix = "", scoresOf } = {}) {
    const typed = this.editor.text;
    const first = tokenize(typed.slice(0, 1000)).find(({ kind }) => kind !== "space" && kind !== "comment");
    if (typed.trim() === "") return this.editor.focus();
    const asksForPlan = /^(EXPLAIN|PROFILE)$/i.test(first?.text ?? "");
    const before = asksForPlan ? "" : prefix;
    const { graph } = this.#server;
    this.history.add(typed);
    this.#running?.abort();
    const running = (this.#running = new AbortController());
    this.#stop.hidden = false;
    this.editor.mark([], "");
    fill(this.#messages);

    /** @type {<T extends {line?: number}>(remark: T) => T} */
    const inEditor = (remark) =>
      Object.assign(remark, { line: remark.line && remark.line - (before ? 1 : 0) });
    const start = performance.now();
    try {
      const limit = Number(byId("limit", HTMLSelectElement).value);
      const result = await query(graph, before + typed, {
        parameters: this.parameters(),
        limit,
        signal: running.signal,
      });
      const seconds = (performance.now() - start) / 1000;
      if (this.editor.text === typed) this.editor.mark(result.notifications.map(inEditor), "doubt");
      this.#report(result);
      if (result.changes) await this.#server.refresh();
      const isPlan = asksForPlan || before !== "";
      if (result.columns.length > 0)
        this.results.show(result, { graph, seconds, isPlan, scores: scoresOf?.(result) });
    } catch (error) {
      if (this.#running !== running) return;
      this.fail(
        running.signal.aborted ? new Error("Cancelled. A write that had reached its commit stands.") : error,
      );
      if (error instanceof Refusal && this.editor.text === typed)
        this.editor.mark([inEditor(error)], "fault");
    } finally {
      if (this.#running === running) this.#stop.hidden = true;
    }
  }

  /**
   * @param {unknown} error
   * @returns {void}
   */
  fail(error) {
    fill(this.#messages, failure(error));
    if (error instanceof Refusal) this.editor.mark([error], "fault");
  }

  /**
   * @param {Result} result
   * @returns {void}
   */
  #report({ changes, notifications, columns }) {
    const counts = Object.entries(changes ?? {})
      .filter(([, count]) => count > 0)
      .map(([name, count]) => `${name.replaceAll("_", " ")}: ${grouped(count)}`);
    const done =
      counts.length > 0 ? `Committed. ${counts.join(", ").replace(/^./, (c) => c.toUpperCase())}.` : "Done.";
    fill(
      this.#messages,
      (changes !== null || columns.length === 0) && make("p", { className: "message success" }, done),
      ...notifications.map(({ message }) => make("p", { className: "message warning" }, message)),
    );
  }

  /**
   * @param {boolean} [isShown] Without it, the opposite of now.
   * @returns {void}
   */
  #showParameters(isShown) {
    const row = byId("parameters-row", HTMLElement);
    row.hidden = !(isShown ?? row.hidden);
    byId("show-parameters", HTMLButtonElement).ariaExpanded = String(!row.hidden);
    if (!row.hidden) this.#parameters.focus();
  }
}
