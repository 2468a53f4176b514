// Neo4j's JavaScript driver, over TCP and in its build for browsers over a WebSocket.
// tests/python/drivers/test_other_languages.py starts the servers and names them in the environment.

import assert from "node:assert/strict";
import { createRequire } from "node:module";
import { after, describe, test } from "node:test";

const { OPEN_SERVER, SECURE_SERVER, WRITE_TOKEN, READ_TOKEN } = process.env;
const require = createRequire(import.meta.url);

globalThis.window = globalThis.self = globalThis;
const builds = {
  node: require("neo4j-driver"),
  browser: require("neo4j-driver/lib/browser/neo4j-web.js"),
};

for (const [build, neo4j] of Object.entries(builds)) {
  describe(`the ${build} build`, () => {
    const driver = neo4j.driver(`neo4j://${OPEN_SERVER}`, neo4j.auth.basic("neo4j", "any"));
    after(() => driver.close());
    const one = async (text, parameters) =>
      (await driver.executeQuery(text, parameters)).records[0].get(0);

    test("is routed to a server that says what it is", async () => {
      const { agent, address } = await driver.getServerInfo();
      assert.match(agent, /Hubline/);
      assert.equal(address, OPEN_SERVER);
    });

    test("gets back every value that it stores", async () => {
      const { types, int } = neo4j;
      const day = [2024, 3, 31].map((part) => int(part));
      const clock = [1, 2, 3, 4].map((part) => int(part));
      const values = [
        true,
        int("-9223372036854775808"),
        1.5,
        "žluťoučký 🐎".repeat(10_000),
        new Int8Array([1, -2, 3]),
        [int(1), int(2)],
        new types.Date(...day),
        new types.LocalTime(...clock),
        new types.Time(...clock, int(-3600)),
        new types.LocalDateTime(...day, ...clock),
        new types.DateTime(...day, ...clock, int(19800)),
        new types.DateTime(...day, ...clock, int(3600), "Europe/Stockholm"),
        new types.Duration(...clock),
      ];
      for (const value of values) {
        assert.deepEqual(await one("CREATE (n {value: $value}) RETURN n.value", { value }), value);
      }
      const point = new types.Point(int(7203), 1, 2);
      await assert.rejects(one("RETURN $point", { point }), /point is not supported/);
    });

    test("reads a path in the direction of its edges", async () => {
      const path = await one("CREATE p = (:A {n: 1})-[:X]->(:B)<-[:Y {w: 0.5}]-(:C) RETURN p");
      const [first, second] = path.segments;
      assert.deepEqual([path.start.labels, path.end.labels], [["A"], ["C"]]);
      assert.equal(first.relationship.startNodeElementId, path.start.elementId);
      assert.equal(second.relationship.startNodeElementId, path.end.elementId);
      assert.deepEqual(second.relationship.properties, { w: 0.5 });
      const id = path.start.elementId;
      assert.deepEqual(await one("MATCH (n) WHERE elementId(n) = $id RETURN n", { id }), path.start);
    });

    test("reads in pages, with two results open", async () => {
      const session = driver.session({ fetchSize: 7, defaultAccessMode: neo4j.session.READ });
      const transaction = await session.beginTransaction();
      const results = [100, 50].map((last) =>
        transaction.run("UNWIND range(1, toInteger($last)) AS i RETURN i", { last }),
      );
      const counts = (await Promise.all(results)).map(({ records }) => records.length);
      assert.deepEqual(counts, [100, 50]);
      await transaction.commit();
      await session.close();
    });

    test("rolls back, and retries a conflict", async () => {
      await driver.executeQuery("CREATE (:Counter {build: $build, n: 0})", { build });
      const add = "MATCH (c:Counter {build: $build}) SET c.n = c.n + 1 RETURN c.n";
      const session = driver.session();
      const dropped = await session.beginTransaction();
      await dropped.run(add, { build });
      await dropped.rollback();
      let attempts = 0;
      const { records, summary } = await session.executeWrite(async (transaction) => {
        const result = await transaction.run(add, { build });
        if (++attempts === 1) await driver.executeQuery(add, { build });
        return result;
      });
      assert.deepEqual([attempts, records[0].get(0).toNumber()], [2, 2]);
      assert.equal(summary.counters.updates().propertiesSet, 1);
      await session.close();
    });

    test("is told the codes of errors and warnings", async () => {
      await assert.rejects(one("RETURN"), { code: "Neo.ClientError.Statement.SyntaxError" });
      await assert.rejects(one("RETURN 1 / 0"), { code: /ArithmeticError/ });
      const { summary } = await driver.executeQuery("MATCH (n:Nothing) RETURN n");
      assert.match(summary.notifications[0].code, /UnknownLabelWarning/);
    });

    test("stops a statement by closing its session", async () => {
      const session = driver.session();
      const endless = "UNWIND range(1, 100000) AS a UNWIND range(1, 100000) AS b RETURN sum(a % b)";
      const result = session.run(endless);
      await result.keys();
      await Promise.all([assert.rejects(result, { code: /Terminated/ }), session.close()]);
    });

    test("shows a token over TLS", async () => {
      const write = async (auth) => {
        const secure = neo4j.driver(`neo4j+s://${SECURE_SERVER}`, auth);
        return secure.executeQuery("CREATE ()").finally(() => secure.close());
      };
      await write(neo4j.auth.bearer(WRITE_TOKEN));
      await assert.rejects(write(neo4j.auth.basic("", READ_TOKEN)), { code: /Forbidden/ });
      await assert.rejects(write(neo4j.auth.basic("", "wrong")), { code: /Unauthorized/ });
    });
  });
}
