import { Hono } from "hono";
import { expect, test } from "vitest";
import { hooks } from "../../../src/app/server/hooks.ts";
import { lastGoodSettings } from "../../../src/workspace/settings/last-good-settings.ts";
import { workspace } from "../../support/space.ts";

test("a form with 100,000 fields is taken, and a repeated name keeps each value", async () => {
  const space = await workspace({ settings: "sources:\n  forge: { secret: a-dummy-secret }" });
  const opened = await space.open();
  const app = new Hono()
    .use((context, next) => {
      context.set("workspace", opened);
      context.set("settings", lastGoodSettings(opened));
      return next();
    })
    .route(
      "/",
      hooks(() => undefined),
    );
  const response = await app.request("/forge", {
    method: "POST",
    headers: { authorization: "Bearer a-dummy-secret", "content-type": "application/x-www-form-urlencoded" },
    body: `a=1&a=2&${Array.from({ length: 100_000 }, (_, n) => `f${n}=1`).join("&")}`,
  });
  expect(response.status).toBe(202);
  expect((await space.journal("finding"))[0].evidence).toMatch(/^\{"a":\["1","2"\],"f0":"1".*"f99999":"1"\}$/s);
});
