// The statements that were run in this browser, the newest first.

import { recall, save } from "../saved.js";

const MOST = 100;

/** A longer statement would soon fill what the browser lets a page keep. */
const LONGEST = 20_000;

export class History extends EventTarget {
  /** @type {string[]} */
  entries = [];
  /** Which entry the editor shows, or -1 for what was being typed. */
  #position = -1;
  #draft = "";

  constructor() {
    super();
    try {
      this.entries = Array.from(JSON.parse(recall("history") ?? "[]"), String);
    } catch {
      this.entries = [];
    }
  }

  /**
   * @param {string} statement
   * @returns {void}
   */
  add(statement) {
    if (statement.length > LONGEST) return;
    this.#keep([statement, ...this.entries.filter((entry) => entry !== statement)].slice(0, MOST));
  }

  /** @returns {void} */
  clear() {
    this.#keep([]);
  }

  /**
   * The statement to show after a step to an older (1) or a newer (-1) one.
   * @param {number} step
   * @param {string} shown
   * @returns {string}
   */
  move(step, shown) {
    if (this.#position === -1) {
      this.#draft = shown;
      if (step > 0 && this.entries[0] === shown) this.#position = 0;
    }
    this.#position = Math.max(-1, Math.min(this.entries.length - 1, this.#position + step));
    return this.entries[this.#position] ?? this.#draft;
  }

  /**
   * @param {string[]} entries
   * @returns {void}
   */
  #keep(entries) {
    this.entries = entries;
    this.#position = -1;
    save("history", JSON.stringify(entries));
    this.dispatchEvent(new Event("change"));
  }
}
