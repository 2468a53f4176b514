// Making elements. Every string becomes a text node, so nothing that a user wrote is ever markup.

/** @typedef {Node | string | null | undefined | false} Child */

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Partial<Omit<HTMLElementTagNameMap[Tag], "innerHTML" | "outerHTML">>} properties
 * @param {...Child} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function make(tag, properties = {}, ...children) {
  const element = Object.assign(document.createElement(tag), properties);
  fill(element, ...children);
  return element;
}

/**
 * Replaces the children of an element, leaving out those that are absent.
 * @param {Element} element
 * @param {...Child} children
 * @returns {void}
 */
export function fill(element, ...children) {
  element.replaceChildren(...children.flatMap((child) => (child ? [child] : [])));
}

/**
 * @param {string} text
 * @param {() => unknown} onclick
 * @param {string} [className]
 * @returns {HTMLButtonElement}
 */
export function button(text, onclick, className = "") {
  return make("button", { type: "button", className, onclick: () => void onclick() }, text);
}

/**
 * @param {[value: string, text: string][]} choices
 * @returns {HTMLSelectElement}
 */
export function select(choices) {
  return make("select", {}, ...choices.map(([value, text]) => make("option", { value }, text)));
}

/**
 * @param {string} name
 * @param {HTMLElement} control
 * @returns {HTMLLabelElement}
 */
export function field(name, control) {
  return make("label", {}, make("span", {}, name), control);
}

/**
 * @param {unknown} error
 * @returns {HTMLElement}
 */
export function failure(error) {
  const message = error instanceof Error ? error.message : String(error);
  return make("p", { className: "message error", role: "alert" }, message);
}

/**
 * The element of `index.html` that has this id.
 * @template {HTMLElement} Kind
 * @param {string} id
 * @param {new () => Kind} kind
 * @returns {Kind}
 */
export function byId(id, kind) {
  const element = document.getElementById(id);
  if (!(element instanceof kind)) throw new Error(`the page has no #${id}`);
  return element;
}
