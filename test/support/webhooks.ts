import { once } from "node:events";
import { createAdaptorServer } from "@hono/node-server";
import { sign } from "@octokit/webhooks-methods";
import { onTestFinished } from "vitest";
import { appFor } from "../../src/app/server/app.ts";
import { readSpool } from "../../src/workspace/state/spool.ts";
import { workspace } from "./space.ts";

export const SECRET = `whsec_${Buffer.from("a dummy secret for tests").toString("base64")}`;
export const BEARER = { authorization: `Bearer ${SECRET}` };

/** The server in this process, on the workspace's clock, with one source. It wakes nothing, so events stay spooled. */
export async function receiver({ secret = SECRET, more = "", at = "2027-01-04T09:00Z" } = {}) {
  const space = await workspace({ at, settings: `sources:\n  in: { secret: "${secret}", ${more} }` });
  const app = appFor(space.open, () => undefined);
  const server = createAdaptorServer({ fetch: app.fetch, overrideGlobalObjects: false });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => {
    server.closeAllConnections();
    server.close();
  });
  const post = (body, headers = {}) =>
    fetch(`http://127.0.0.1:${server.address().port}/hooks/in`, { method: "POST", body, headers, duplex: "half" });
  return {
    space,
    post,
    seconds: Math.floor(space.now() / 1000),
    /** The status of each of these `[body, headers]`, sent in turn. */
    async statuses(...deliveries) {
      const all = [];
      for (const [body, headers] of deliveries) all.push((await post(body, headers)).status);
      return all;
    },
    spooled: async () => readSpool(await space.open()),
    evidence: async () => (await space.journal("finding")).map(({ evidence }) => evidence),
  };
}

export async function signedByGitHub(body, headers = {}, secret = SECRET) {
  return [body, { "content-type": "application/json", "x-hub-signature-256": await sign(secret, body), ...headers }];
}
