// A row of tabs above one panel, which the arrow keys move through.

import { fill, make } from "./dom.js";

export class Tabs {
  list = make("div", { role: "tablist", className: "tabs" });
  panel = make("div", { role: "tabpanel", className: "tab-panel" });
  /** @type {Map<string, {tab: HTMLButtonElement, content: () => HTMLElement}>} */
  #entries = new Map();
  current = "";

  constructor() {
    this.list.onkeydown = (event) => {
      const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (!step) return;
      const names = [...this.#entries.keys()];
      const next = names.at((names.indexOf(this.current) + step) % names.length) ?? "";
      this.show(next);
      this.#entries.get(next)?.tab.focus();
    };
  }

  /**
   * @param {string} name
   * @param {() => HTMLElement} content Called each time that the tab is shown.
   * @returns {HTMLButtonElement}
   */
  add(name, content) {
    const tab = make("button", { type: "button", role: "tab", onclick: () => this.show(name) }, name);
    this.#entries.set(name, { tab, content });
    this.list.append(tab);
    return tab;
  }

  /**
   * @param {string} name
   * @returns {void}
   */
  show(name) {
    this.current = name;
    this.panel.ariaLabel = name;
    for (const [other, { tab, content }] of this.#entries) {
      tab.ariaSelected = String(other === name);
      tab.tabIndex = other === name ? 0 : -1;
      if (other === name) fill(this.panel, content());
    }
  }
}
