// A form that runs an algorithm, and shows its scores in the drawing as size or colour.

/** @import { Result, Scores, Value } from "../types.js" */
/** @import { Server } from "../server.js" */
/** @import { Workbench } from "../workbench.js" */

import { query } from "../api.js";
import { failure, field, fill, make, select } from "../dom.js";
import { notation, Vertex } from "../values.js";

/** The score of these names a group, so that only a colour can show it. */
const GROUPING = ["wcc", "scc", "cdlp", "louvain"];

/** For these, the vertices that matter are those with the least score. */
const DISTANCES = ["bfs", "sssp", "path", "dfs"];

/** The settings that name a vertex. The others that are typed are numbers. */
const KEYS = ["source", "target"];

/** These settings are switches that change nothing that the drawing shows. */
const LEFT_OUT = ["parents", "hops"];

const DRAWN = 150;

/**
 * @param {Server} server
 * @param {Workbench} workbench
 * @returns {() => HTMLElement} Brings the form up to date with the schema, and returns it.
 */
export function algorithmsPanel(server, workbench) {
  const algorithm = select([]);
  const about = make("p", { className: "quiet" });
  const fields = make("div");
  const shownAs = select([
    ["size", "size"],
    ["colour", "colour"],
  ]);
  const where = select([
    ["best", `the first ${DRAWN} vertices by score`],
    ["drawn", "the vertices that are drawn now"],
  ]);
  const messages = make("div");
  const submit = make("button", { className: "primary" }, "Run algorithm");
  const form = make(
    "form",
    {},
    field("Algorithm", algorithm),
    about,
    fields,
    field("Show as", shownAs),
    field("On", where),
    submit,
    messages,
  );
  /** @type {Map<string, HTMLInputElement | HTMLSelectElement>} */
  const settings = new Map();

  /** @type {(names: {name: string}[], none: string) => HTMLSelectElement} */
  const oneOf = (names, none) =>
    select([["", none], ...names.map(({ name }) => /** @type {[string, string]} */ ([name, name]))]);

  const update = () => {
    const { algorithms } = server.language;
    if (algorithm.length === 0) {
      fill(
        algorithm,
        ...algorithms.map(({ name }) => make("option", { selected: name === "pagerank" }, name)),
      );
    }
    const {
      about: text = "",
      required = [],
      optional = [],
    } = algorithms.find(({ name }) => name === algorithm.value) ?? {};
    const { labels, types, edge_properties: properties } = server.schema;
    const before = new Map(settings);
    settings.clear();
    settings.set("labels", oneOf(labels, "all")).set("types", oneOf(types, "all"));
    for (const name of [...required, ...optional].filter((other) => !LEFT_OUT.includes(other))) {
      const type = KEYS.includes(name) ? "text" : "number";
      const input = make("input", {
        type,
        step: "any",
        required: required.includes(name),
        placeholder: KEYS.includes(name) ? "a key" : "default",
      });
      const numeric = properties.filter((property) => /^(int|float|any)/.test(property.type ?? ""));
      settings.set(name, name === "weight" ? oneOf(numeric, "none") : input);
    }
    for (const [name, control] of settings) {
      const value = before.get(name)?.value ?? "";
      if (
        control instanceof HTMLInputElement ||
        [...control.options].some((option) => option.value === value)
      )
        control.value = value;
    }
    fill(about, `The score: ${text}.`);
    fill(
      fields,
      ...[...settings].map(([name, control]) =>
        field(
          name.replace(/^./, (c) => c.toUpperCase()),
          control,
        ),
      ),
    );
    shownAs.disabled = GROUPING.includes(algorithm.value);
    if (shownAs.disabled) shownAs.value = "colour";
  };

  const run = async () => {
    const name = algorithm.value;
    const given = [...settings].filter(([, { value }]) => value !== "");
    const entries = given.map(
      ([setting, { type, value }]) => `${setting}: ${type === "number" ? Number(value) : notation(value)}`,
    );
    const call = `CALL hubline.${name}({${entries.join(", ")}}) YIELD node, score`;
    /** @type {(result: Result) => Scores} */
    const scoresOf = ({ rows }) => ({
      name,
      shownAs: shownAs.value === "size" ? "size" : "colour",
      areGroups: GROUPING.includes(name),
      values: new Map(
        rows.map(
          ([node, score]) =>
            /** @type {[string, Value]} */ ([node instanceof Vertex ? node.id : String(node), score]),
        ),
      ),
    });
    const { drawing } = workbench.results;
    if (where.value === "best") {
      const order = DISTANCES.includes(name) || GROUPING.includes(name) ? "score" : "score DESC";
      return workbench.open(`${call}\nRETURN node, score ORDER BY ${order} LIMIT ${DRAWN}`, scoresOf);
    }
    if (!drawing) throw new Error("Nothing is drawn. Run a statement that returns vertices first.");
    const statement = `${call} WHERE elementId(node) IN $keys RETURN key(node), score`;
    drawing.show(
      scoresOf(await query(server.graph, statement, { parameters: JSON.stringify({ keys: drawing.keys }) })),
    );
  };

  algorithm.onchange = update;
  server.addEventListener("schema", () => {
    if (form.isConnected && !form.matches(":focus-within")) update();
  });
  form.onsubmit = (event) => {
    event.preventDefault();
    fill(messages);
    run().catch((error) => fill(messages, failure(error)));
  };
  return () => {
    update();
    return form;
  };
}
