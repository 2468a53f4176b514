// Light and dark. The page follows the system until the user chooses.

import { recall, save } from "./saved.js";

/**
 * Makes `toggle` switch the theme. Each change is announced as a `themechange` event of the window.
 * @param {HTMLButtonElement} toggle
 * @returns {void}
 */
export function setUpTheme(toggle) {
  const system = matchMedia("(prefers-color-scheme: dark)");
  let chosen = recall("theme");
  const isDark = () => (chosen ? chosen === "dark" : system.matches);
  const apply = () => {
    document.documentElement.dataset.theme = isDark() ? "dark" : "light";
    toggle.textContent = isDark() ? "Light" : "Dark";
    dispatchEvent(new Event("themechange"));
  };
  toggle.onclick = () => {
    chosen = isDark() ? "light" : "dark";
    save("theme", chosen);
    apply();
  };
  system.onchange = apply;
  apply();
}
