// The editor is an ordinary text area with invisible letters, laid over a coloured copy of its text.
// So selection, undo, input methods and screen readers are the browser's own.

/** @import { Remark } from "../types.js" */
/** @import { Server } from "../server.js" */
/** @import { Completion } from "./completions.js" */
/** @import { History } from "./history.js" */

import { fill, make } from "../dom.js";
import { completions } from "./completions.js";
import { offsetOf, tokenize } from "./tokens.js";

/** Beyond this many characters, colours would make typing slow. */
const LONGEST_COLOURED = 30_000;

export class Editor {
  #copy = make("pre", { ariaHidden: "true" });
  #area = make("textarea", {
    ariaLabel: "Cypher statement",
    ariaAutoComplete: "list",
    placeholder: "MATCH (a)-[e]->(b) RETURN a, e, b LIMIT 100",
    autocapitalize: "off",
    spellcheck: false,
  });
  #menu = make("ul", { id: "completions", role: "listbox", ariaLabel: "Completions", hidden: true });
  /** @type {{offset: number, className: string}[]} */
  #marks = [];
  /** @type {{start: number, items: Completion[]}} */
  #offered = { start: 0, items: [] };
  #chosen = 0;
  #server;
  #history;

  /**
   * @param {HTMLElement} parent
   * @param {Server} server
   * @param {History} history
   */
  constructor(parent, server, history) {
    this.#server = server;
    this.#history = history;
    fill(parent, make("div", { className: "scroller" }, make("div", {}, this.#copy, this.#area)), this.#menu);
    this.#area.setAttribute("aria-controls", this.#menu.id);
    this.#area.oninput = (event) => {
      this.#marks = [];
      this.#colour();
      if (event.inputType === "insertText") this.#offer(false);
      else this.#close();
    };
    this.#area.onkeydown = (event) => {
      if (this.#take(event)) event.preventDefault();
    };
    this.#area.onblur = this.#area.onpointerdown = () => this.#close();
    this.#colour();
  }

  /** @returns {string} */
  get text() {
    return this.#area.value;
  }

  /** @param {string} text */
  set text(text) {
    this.#area.value = text;
    this.mark([], "");
  }

  /** @returns {void} */
  focus() {
    this.#area.focus();
  }

  /**
   * Underlines the places of these remarks, until the text changes.
   * @param {Remark[]} remarks
   * @param {string} className
   * @returns {void}
   */
  mark(remarks, className) {
    // A statement that ends too early is faulted after its end, where there is nothing to underline.
    const last = this.text.trimEnd().length - 1;
    this.#marks = remarks.flatMap(({ line, column }) =>
      line && column ? [{ offset: Math.min(offsetOf(this.text, line, column), last), className }] : [],
    );
    this.#close();
    this.#colour();
  }

  /** @returns {void} */
  #colour() {
    if (this.text.length > LONGEST_COLOURED) return fill(this.#copy, this.text, "\n");
    const pieces = tokenize(this.text).map(({ kind, start, text }) => {
      const mark = this.#marks.find(({ offset }) => offset >= start && offset < start + text.length);
      return make("span", { className: `${kind} ${mark?.className ?? ""}` }, text);
    });
    fill(this.#copy, ...pieces, "\n");
  }

  /**
   * @param {KeyboardEvent} event
   * @returns {boolean} Whether the key was the editor's.
   */
  #take({ key, ctrlKey, metaKey, isComposing }) {
    const step = { ArrowUp: -1, ArrowDown: 1 }[key];
    const { length } = this.#offered.items;
    if (isComposing) return false;
    if (ctrlKey && key === " ") this.#offer(true);
    else if ((ctrlKey || metaKey) && step) this.text = this.#history.move(-step, this.text);
    else if (length === 0 || ctrlKey || metaKey) return false;
    else if (step) this.#choose((this.#chosen + step + length) % length);
    else if (key === "Enter" || key === "Tab") this.#accept(this.#chosen);
    else if (key === "Escape") this.#close();
    else {
      if (["ArrowLeft", "ArrowRight", "Home", "End"].includes(key)) this.#close();
      return false;
    }
    return true;
  }

  /**
   * @param {boolean} isAsked
   * @returns {void}
   */
  #offer(isAsked) {
    if (this.text.length > LONGEST_COLOURED) return;
    this.#offered = completions(this.text, this.#area.selectionStart, this.#server, isAsked);
    const { start, items } = this.#offered;
    if (items.length === 0) return this.#close();
    const options = items.map(({ text, detail }, index) => {
      const option = make(
        "li",
        { id: `completion-${index}`, role: "option" },
        text,
        make("small", {}, detail),
      );
      option.onpointerdown = (event) => {
        event.preventDefault();
        this.#accept(index);
      };
      return option;
    });
    fill(this.#menu, ...options);
    this.#menu.hidden = false;
    this.#choose(0);

    const spot = make("span", {}, "\u200b");
    fill(this.#copy, this.text.slice(0, start), spot, this.text.slice(start), "\n");
    const { left, bottom } = spot.getBoundingClientRect();
    this.#colour();
    this.#menu.style.left = `${Math.min(left - 10, innerWidth - this.#menu.offsetWidth)}px`;
    this.#menu.style.top = `${bottom + 4}px`;
  }

  /**
   * @param {number} index
   * @returns {void}
   */
  #choose(index) {
    this.#chosen = index;
    [...this.#menu.children].forEach((option, other) => (option.ariaSelected = String(other === index)));
    this.#area.setAttribute("aria-activedescendant", `completion-${index}`);
  }

  /**
   * @param {number} index
   * @returns {void}
   */
  #accept(index) {
    const text = this.#offered.items[index]?.text ?? "";
    this.#area.selectionStart = this.#offered.start;
    // Only this way of inserting can be undone.
    if (!document.execCommand("insertText", false, text)) {
      this.#area.setRangeText(text, this.#area.selectionStart, this.#area.selectionEnd, "end");
    }
    this.mark([], "");
  }

  /** @returns {void} */
  #close() {
    this.#offered = { start: 0, items: [] };
    this.#menu.hidden = true;
    this.#area.removeAttribute("aria-activedescendant");
  }
}
