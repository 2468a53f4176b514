// What the browser keeps between visits. It may refuse to keep anything, which is no failure.

/**
 * @param {string} name
 * @param {"localStorage" | "sessionStorage"} [place]
 * @returns {string | null}
 */
export function recall(name, place = "localStorage") {
  try {
    return window[place].getItem(`hubline.${name}`);
  } catch {
    return null;
  }
}

/**
 * @param {string} name
 * @param {string} text
 * @param {"localStorage" | "sessionStorage"} [place]
 * @returns {void}
 */
export function save(name, text, place = "localStorage") {
  try {
    window[place].setItem(`hubline.${name}`, text);
  } catch {
    // The page works as well without it, until it is closed.
  }
}
