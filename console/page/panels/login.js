// The dialog that asks for a token.

import { hasToken, setToken } from "../api.js";
import { failure, field, make } from "../dom.js";

/** @returns {Promise<void>} Settles once the user has given a token, right or wrong. */
export function askForToken() {
  // A header can hold only these characters, and so can a token.
  const input = make("input", {
    type: "password",
    required: true,
    pattern: "\\s*[!-~]+\\s*",
    autocomplete: "off",
  });
  const form = make(
    "form",
    {},
    make("h2", {}, "Log in"),
    make("p", { className: "quiet" }, "This server needs a token. It is kept until this tab is closed."),
    field("Token", input),
    hasToken() && failure("The server does not know that token."),
    make("div", { className: "bar" }, make("button", { className: "primary" }, "Log in")),
  );
  const dialog = make("dialog", { ariaLabel: "Log in", className: "narrow" }, form);
  document.body.append(dialog);
  dialog.showModal();
  // Nothing works without a token, so Escape does not put the question aside.
  dialog.onclose = () => dialog.showModal();
  return new Promise((resolve) => {
    form.onsubmit = (event) => {
      event.preventDefault();
      setToken(input.value.trim());
      dialog.remove();
      resolve();
    };
  });
}
