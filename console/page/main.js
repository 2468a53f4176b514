// Puts the page together.

import { hasToken, setToken } from "./api.js";
import { byId, fill, make } from "./dom.js";
import { byteSize, counted, graphSize } from "./figures.js";
import { activityPanel } from "./panels/activity.js";
import { Alerts } from "./panels/alerts.js";
import { algorithmsPanel } from "./panels/algorithms.js";
import { historyPanel } from "./panels/history.js";
import { acceptFiles } from "./panels/load.js";
import { schemaPanel } from "./panels/schema.js";
import { FIRST_LOOK, Welcome } from "./panels/welcome.js";
import { Server } from "./server.js";
import { Tabs } from "./tabs.js";
import { setUpTheme } from "./theme.js";
import { Workbench } from "./workbench.js";

setUpTheme(byId("theme", HTMLButtonElement));

// An address may carry the token and the graph after its `#`, which the browser sends to nobody.
const fragment = new URLSearchParams(location.hash.slice(1));
if (fragment.has("token")) setToken(fragment.get("token") ?? "");
history.replaceState(null, "", location.pathname);

const server = new Server();
server.graph = fragment.get("graph") ?? server.graph;
const workbench = new Workbench(server);
const alerts = new Alerts(server, workbench);

const panels = new Tabs();
const [schema, activity, earlier] = [
  schemaPanel(server, workbench),
  activityPanel(server),
  historyPanel(workbench),
];
panels.add("Schema", () => schema);
panels.add("Algorithms", algorithmsPanel(server, workbench));
panels.add("Alerts", () => alerts.seen()).append(alerts.badge);
panels.add("Activity", () => activity);
panels.add("History", () => earlier);
panels.show("Schema");
fill(byId("panels", HTMLElement), panels.list, panels.panel);

/** @returns {void} */
function watch() {
  panels.show("Alerts");
  void alerts.start();
}
byId("watch", HTMLButtonElement).onclick = watch;

const chooseFile = acceptFiles(server, async (file, { added, notes }) => {
  await workbench.open(FIRST_LOOK.statement);
  const text = `Loaded ${file.name}: ${graphSize(added?.vertices ?? 0, added?.edges ?? 0)} added.`;
  const warnings = notes.map((note) => make("p", { className: "message warning" }, note));
  byId("messages", HTMLElement).append(make("p", { className: "message success" }, text), ...warnings);
});
byId("choose-file", HTMLButtonElement).onclick = chooseFile;

const welcome = new Welcome(server, workbench, { chooseFile, watch });
const graphs = byId("graph", HTMLSelectElement);
graphs.onchange = () => void server.choose(graphs.value).then(() => welcome.show());

const logOut = byId("log-out", HTMLButtonElement);
logOut.onclick = () => {
  setToken("");
  location.reload();
};

server.addEventListener("schema", () => {
  const [row, examples] = [byId("examples", HTMLElement), welcome.examples()];
  if (row.children.length !== examples.length) fill(row, ...examples);
});

server.addEventListener("status", () => {
  const { status, rates, trouble } = server;
  const names = [...new Set([...status.graphs.map(({ name }) => name), server.graph])];
  if (names.join("\n") !== [...graphs.options].map(({ value }) => value).join("\n")) {
    fill(graphs, ...names.map((value) => make("option", { value }, value)));
  }
  graphs.value = server.graph;
  const pulse = byId("pulse", HTMLElement);
  pulse.className = trouble ? "trouble" : "quiet";
  fill(
    pulse,
    trouble ||
      `${counted(Math.round(rates.at(-1) ?? 0), "commit")} a second · ${byteSize(status.memory.in_use)}`,
  );
  logOut.hidden = !hasToken();
});

await server.start();
welcome.show();
workbench.editor.focus();
