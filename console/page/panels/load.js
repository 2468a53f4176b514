// Loading files: each one that is dropped or chosen is previewed in a dialog, and loaded on the user's word.

/** @import { LoadReport } from "../types.js" */
/** @import { Server } from "../server.js" */

import { load, Refusal } from "../api.js";
import { button, failure, field, fill, make } from "../dom.js";
import { byteSize, counted } from "../figures.js";
import { table } from "../results/table.js";
import { SAMPLE_GRAPH } from "./sample.js";

/** The options of `hubline load` that have a field of their own. */
const FIELDS = {
  graph: "Graph",
  type: "Edge type",
  label: "Vertex label",
  "id-space": "Id space of vertices",
  "source-space": "Id space of sources",
  "target-space": "Id space of targets",
};

/**
 * Reads options as a shell would pass them: `--header --source-column "paid by"`.
 * @param {string} text
 * @returns {[string, string][]}
 */
function parseOptions(text) {
  /** @type {[string, string][]} */
  const options = [];
  for (const [word] of text.matchAll(/(?:"[^"]*"|'[^']*'|\S)+/g)) {
    const bare = word.replace(/"([^"]*)"|'([^']*)'/g, "$1$2");
    const last = options.at(-1);
    const [, name, value = ""] = word.startsWith("--") ? (/^--([^=]*)=?([^]*)$/.exec(bare) ?? []) : [];
    if (name !== undefined) options.push([name, value]);
    else if (last?.[1] === "") last[1] = bare;
    else throw new Error(`${word} follows no option. An option looks like --source-column payer.`);
  }
  return options;
}

/**
 * @param {LoadReport} report
 * @returns {HTMLElement[]}
 */
function preview({ decided, notes, vertex_rows: vertices, edge_rows: edges, preview: tables }) {
  return [
    make(
      "p",
      {},
      make("b", {}, `${counted(vertices, "row")} of vertices, ${counted(edges, "row")} of edges`),
    ),
    make("ul", {}, ...decided.map((text) => make("li", {}, text))),
    ...notes.map((text) => make("p", { className: "message warning" }, text)),
    ...tables.map(({ columns, rows }) => table(columns, rows)),
  ];
}

/**
 * @param {File} file
 * @param {Server} server
 * @returns {Promise<LoadReport | null>} What was loaded, or null if the user thought better of it.
 */
function offer(file, server) {
  const inputs = Object.entries(FIELDS).map(([name, title]) => ({
    name,
    title,
    input: make(
      "input",
      name === "graph"
        ? { value: server.graph === SAMPLE_GRAPH ? "default" : server.graph, required: true }
        : {},
    ),
  }));
  const more = make("input", { placeholder: "--source-column payer --duplicates keep", spellcheck: false });
  const outcome = make("div", { className: "outcome", ariaLive: "polite" });
  const submit = make("button", { className: "primary" }, "Load");
  const dialog = make("dialog", { ariaLabel: "Load a file" });
  const form = make(
    "form",
    {},
    make("h2", {}, file.name, make("small", {}, byteSize(file.size))),
    outcome,
    make("div", { className: "fields" }, ...inputs.map(({ title, input }) => field(title, input))),
    field("Other options of hubline load", more),
    make(
      "div",
      { className: "bar" },
      submit,
      button("Cancel", () => dialog.close()),
    ),
  );
  dialog.append(form);
  let request = new AbortController();

  /** @type {(isTrial: boolean) => Promise<LoadReport | null>} */
  const send = async (isTrial) => {
    request.abort();
    const { signal } = (request = new AbortController());
    outcome.ariaBusy = "true";
    submit.disabled = !isTrial;
    try {
      const options = parseOptions(more.value);
      for (const { name, input } of inputs) {
        if (input.value !== "") options.push([name, input.value]);
      }
      const report = await load(file, isTrial ? [...options, ["dry-run", ""]] : options, signal);
      fill(outcome, ...preview(report));
      return report;
    } catch (error) {
      const readings = (error instanceof Refusal ? error.readings : []).map(({ description, options }) =>
        button(description, () => {
          const typed = options.map(([name, value]) =>
            value === "" ? `--${name}` : `--${name} ${value.includes('"') ? `'${value}'` : `"${value}"`}`,
          );
          more.value = [more.value, ...typed].join(" ").trim();
          return send(true);
        }),
      );
      if (!signal.aborted) fill(outcome, failure(error), make("div", { className: "bar" }, ...readings));
      return null;
    } finally {
      if (!signal.aborted) [outcome.ariaBusy, submit.disabled] = ["false", false];
    }
  };

  fill(outcome, make("p", { className: "quiet" }, "Reading the file…"));
  document.body.append(dialog);
  dialog.showModal();
  form.onchange = () => void send(true);
  void send(true);
  return new Promise((resolve) => {
    dialog.onclose = () => {
      request.abort();
      dialog.remove();
      resolve(null);
    };
    form.onsubmit = async (event) => {
      event.preventDefault();
      const report = await send(false);
      if (!report) return;
      await server.choose(inputs[0]?.input.value ?? server.graph);
      resolve(report);
      dialog.close();
    };
  });
}

/**
 * Takes the files that are dropped anywhere on the page.
 * @param {Server} server
 * @param {(file: File, report: LoadReport) => unknown} onLoaded
 * @returns {() => void} Lets the user choose files instead.
 */
export function acceptFiles(server, onLoaded) {
  /** @type {(files: File[]) => Promise<void>} */
  const offerEach = async (files) => {
    for (const file of files) {
      const report = await offer(file, server);
      if (report) await onLoaded(file, report);
    }
  };
  const { body } = document;
  body.ondragover = (event) => {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    body.classList.add("dropping");
  };
  body.ondragleave = () => body.classList.remove("dropping");
  body.ondrop = (event) => {
    const files = [...(event.dataTransfer?.files ?? [])];
    body.classList.remove("dropping");
    if (files.length > 0) event.preventDefault();
    void offerEach(files);
  };
  return () => {
    const picker = make("input", { type: "file", multiple: true });
    picker.onchange = () => void offerEach([...(picker.files ?? [])]);
    picker.click();
  };
}
