// A small generated bank, and things to ask of it.

import { query } from "../api.js";

export const SAMPLE_GRAPH = "sample";

const TREES =
  "Alder Aspen Beech Birch Cedar Cherry Elm Fir Hazel Holly Juniper Larch Linden Maple Oak Pine Rowan Spruce Willow Yew".split(
    " ",
  );
const TRADES = "Bakery Books Cycles Dental Farm Foods Garage Labs Print Studio".split(" ");
const TOWNS = "Bergen Graz Lyon Porto Turku".split(" ");

/** The accounts of each ring, by their numbers. Large sums go round them, each later than the one before. */
const RINGS = [
  [3, 48, 117],
  [22, 91, 156],
  [64, 135, 179],
];

/**
 * @typedef {object} Example
 * @property {string} title
 * @property {string} about
 * @property {string} statement
 * @property {boolean} [isWatched]
 */

const RING_QUERY = `MATCH ring = (a)-[x:PAID]->(b)-[y:PAID]->(c)-[z:PAID]->(a)
WHERE x.amount > 5000 AND y.amount > 5000 AND z.amount > 5000
  AND x.at < y.at AND y.at < z.at
RETURN ring`;

/** @type {Example[]} */
export const EXAMPLES = [
  {
    title: "Draw a town",
    about: "Its accounts and their payments. Click one to see the rest of its edges.",
    statement: "MATCH (a:Account)-[:IN]->(:Town {name: 'Porto'})\nMATCH p = (a)-[:PAID]->()\nRETURN p",
  },
  {
    title: "Who is paid the most?",
    about: "Grouping and sorting, as a table.",
    statement: `MATCH (:Account)-[p:PAID]->(payee)
RETURN payee.name AS payee, count(p) AS payments, round(sum(p.amount), 2) AS total
ORDER BY total DESC LIMIT 10`,
  },
  { title: "Find rings", about: "Large sums that come back to where they started.", statement: RING_QUERY },
  {
    title: "Watch for rings",
    about: "Be told when the next one forms.",
    statement: RING_QUERY,
    isWatched: true,
  },
  {
    title: "Close a ring",
    about: "Three payments in one transaction, for the watch to catch.",
    statement: `MATCH (v:Account) WITH v ORDER BY rand() LIMIT 3
WITH collect(v) AS ring UNWIND [0, 1, 2] AS i
WITH ring[i] AS a, ring[(i + 1) % 3] AS b, i
CREATE (a)-[:PAID {amount: 9500.0 - 100 * i, at: datetime() + duration({seconds: i})}]->(b)`,
  },
];

/** @returns {Promise<void>} */
export async function createSample() {
  // A linear congruential generator, so that everybody gets the same graph.
  let seed = 7;
  const random = () => (seed = (seed * 48271) % 2147483647) / 2147483647;
  const accounts = TRADES.flatMap((trade) => TREES.map((tree) => `${tree} ${trade}`)).map((name, number) => ({
    name,
    town: TOWNS[number % TOWNS.length],
    isMerchant: number < 3 * TOWNS.length && number % 3 !== 0,
  }));

  const payments = accounts.flatMap((_, from) =>
    Array.from({ length: 1 + Math.floor(random() * 3) }, () => {
      // Most payments stay in town, and the accounts with low numbers get the most.
      const town = random() < 0.88 ? from % TOWNS.length : Math.floor(random() * TOWNS.length);
      const to = town + TOWNS.length * Math.floor((random() ** 3 * accounts.length) / TOWNS.length);
      return {
        from,
        to,
        cents: Math.round(500 + random() ** 3 * 250_000),
        minute: Math.floor(random() * 40_000),
      };
    }),
  );
  for (const ring of RINGS) {
    ring.forEach((from, hop) => {
      payments.push({
        from,
        to: ring[(hop + 1) % ring.length] ?? 0,
        cents: 900_000 - 15_000 * hop,
        minute: 100 * (ring[0] ?? 0) + 45 * hop,
      });
    });
  }

  // The first line makes the statement do nothing in a graph that has anything in it.
  const statement = `OPTIONAL MATCH (any) WITH count(any) AS present WHERE present = 0
    UNWIND $accounts AS row
    MERGE (town:Town {_key: row.town}) SET town.name = row.town
    CREATE (v {_key: row.name, name: row.name})-[:IN]->(town)
    FOREACH (_ IN CASE WHEN row.isMerchant THEN [1] ELSE [] END | SET v:Merchant)
    FOREACH (_ IN CASE WHEN row.isMerchant THEN [] ELSE [1] END | SET v:Account)
    WITH collect(v) AS all UNWIND $payments AS row
    WITH all[row.from] AS payer, all[row.to] AS payee, row
    CREATE (payer)-[:PAID {amount: row.cents / 100.0, at: datetime('2025-03-01T00:00Z') + duration({minutes: row.minute})}]->(payee)`;
  await query(SAMPLE_GRAPH, statement, { parameters: JSON.stringify({ accounts, payments }) });
}
