// What the server is doing: commits a second, memory, and the work that can be cancelled.

/** @import { Running } from "../types.js" */
/** @import { Server } from "../server.js" */

import { cancel } from "../api.js";
import { button, failure, fill, make } from "../dom.js";
import { byteSize, duration, grouped } from "../figures.js";
import { clusterSection } from "./cluster.js";

/**
 * @param {Server} server
 * @returns {HTMLElement}
 */
export function activityPanel(server) {
  const rate = make("p", { className: "headline" });
  const chart = make("div", {
    className: "chart",
    role: "img",
    ariaLabel: "Commits a second in the last minute",
  });
  const memory = make("p", { className: "headline" });
  const meter = make("meter", { ariaLabel: "Share of the memory limit in use", high: 0.85, optimum: 0 });
  const list = make("div");
  const idle = make("p", { className: "quiet" }, "Nothing is running.");
  /** @type {Map<string, {card: HTMLElement, facts: HTMLElement}>} Cards stay in place, so that their buttons keep the focus. */
  const cards = new Map();

  /** @type {(running: Running) => {card: HTMLElement, facts: HTMLElement}} */
  const newCard = (running) => {
    const facts = make("span", { className: "quiet" });
    const card = make("section", { className: "card" }, make("code", { className: "clamped" }, running.text));
    const stop = () =>
      cancel(running).then(
        () => server.refresh(),
        (error) => card.append(failure(error)),
      );
    card.append(make("div", { className: "bar" }, facts, button("Cancel", stop)));
    list.append(card);
    return { card, facts };
  };

  server.addEventListener("status", () => {
    const { rates, status } = server;
    const peak = Math.max(1, ...rates);
    fill(rate, grouped(rates.at(-1) ?? 0), make("small", {}, `peak ${grouped(Math.max(0, ...rates))}`));
    const bars = rates.map((value) => {
      const bar = make("span");
      bar.style.height = `${(100 * value) / peak}%`;
      return bar;
    });
    fill(chart, ...bars);

    const { in_use: inUse, limit } = status.memory;
    fill(memory, byteSize(inUse), make("small", {}, limit === null ? "no limit" : `of ${byteSize(limit)}`));
    meter.hidden = limit === null;
    meter.value = inUse / (limit ?? 1);

    const now = new Map(status.running.map((running) => [`${running.kind} ${running.id}`, running]));
    for (const [id, { card }] of cards) {
      if (!now.has(id) && cards.delete(id)) card.remove();
    }
    for (const [id, running] of now) {
      const shown = cards.get(id) ?? newCard(running);
      cards.set(id, shown);
      fill(shown.facts, `${running.kind} on ${running.graph}, ${duration(running.seconds)}`);
    }
    idle.hidden = now.size > 0;
  });

  /** @type {(text: string) => HTMLElement} */
  const title = (text) => make("h2", {}, text);
  return make(
    "div",
    {},
    title("Commits a second"),
    rate,
    chart,
    title("Memory"),
    memory,
    meter,
    clusterSection(server),
    title("Running"),
    idle,
    list,
  );
}
