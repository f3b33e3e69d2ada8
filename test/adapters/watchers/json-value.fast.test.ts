import { expect, test } from "vitest";
import { watchJsonValue } from "../../../src/adapters/watchers/json-value.ts";
import { servedDocument } from "../../support/served-document.ts";

async function api() {
  const site = await servedDocument();
  const ask = async (reply, ...args) => {
    site.body = JSON.stringify(reply);
    return (await watchJsonValue([site.url, ...args], site.state)).join().replace(/ \(.*/, "");
  };
  return { site, ask };
}

test.each([
  [{ data: [{ price: 7 }] }, "$.data[0].price", 7],
  [{ data: [1, "7.50"] }, ".data[-1]", 7.5],
  [[{ price: "1,204.5" }], "0.price", 1204.5],
  [{ "Global Quote": { "05. price": "7e1" } }, 'Global Quote["05. price"]', 70],
  [7, ".", 7],
])("%j has a number at %s", async (reply, path, value) => {
  const { ask } = await api();
  expect(await ask(reply, path, "5")).toBe(`${path} is above 5\tIt reached ${value}`);
});

test.each([
  [{ data: { cost: 1 } }, ["data.price", "5"], "The reply has no data.price: data has cost."],
  [{ price: null }, ["price", "none", "5"], "price is not a number: it is null."],
  [{ price: "" }, ["price", "none", "5"], "price is not a number"],
  [{ price: "0,125" }, ["price", "5"], "price is not a number"],
  [{ price: 1 }, ["price[", "5"], "is not a path"],
  [{ price: 1 }, ["price", "none", "none"], "no limit"],
  [{ price: 1 }, ["price", "lots"], "above=lots is not a number"],
  [{ price: 1 }, ["price", "1", "5"], "Swap the two"],
])("%j with %j is an error, not quiet", async (reply, args, message) => {
  await expect((await api()).ask(reply, ...args)).rejects.toThrow(message);
});

test("drift and flapping keep their words, a large move does not, and it ends inside the margin", async () => {
  const { ask } = await api();
  const said = [];
  for (const price of [100, 101, 108, 99, 98, 99, 102, 130, 49])
    said.push(await ask({ price }, "price", "100", "50", "2"));
  const above = (value) => `price is above 100\tIt reached ${value}`;
  expect(said).toEqual([
    "",
    above(101),
    above(101),
    above(101),
    "",
    "",
    above(101),
    above(130),
    "price is below 50\tIt reached 49",
  ]);
});

test("a header is sent, and a busy server does not end the state", async () => {
  const { site, ask } = await api();
  const args = ["price", "5", "none", "0", "X-Api-Key: abc"];
  const first = await ask({ price: 7 }, ...args);
  site.status = 429;
  expect([await ask({}, ...args), site.requests[0].headers["x-api-key"]]).toEqual([first, "abc"]);
});
