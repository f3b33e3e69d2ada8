import { readFileSync } from "node:fs";
import { Hono, type MiddlewareHandler } from "hono";
import { bodyLimit } from "hono/body-limit";
import { secureHeaders } from "hono/secure-headers";
import { statusOf } from "../../queue/views/status.js";
import { explain, HeartbeatError } from "../../system/error.js";
import { packagePath } from "../../system/installation.js";
import { logOf, withLog } from "../../workspace/journal/log.js";
import { lastGoodSettings } from "../../workspace/settings/last-good-settings.js";
import type { Workspace } from "../../workspace/workspace.js";
import { EventTooLarge, MAX_EVENT_BYTES } from "../actions/trigger.js";
import { wakeForEvents } from "../chain/detach.js";
import { api } from "./api.js";
import { type Scope, sameSiteOnly } from "./guards.js";
import { hooks } from "./hooks.js";
import { metricsOf } from "./metrics.js";

const ASSETS = {
  "/": ["index.html", "text/html"],
  "/page.js": ["page.js", "text/javascript"],
  "/page.css": ["page.css", "text/css"],
};

const SELF = ["'self'"];
const NONE = ["'none'"];
const POLICY = {
  defaultSrc: NONE,
  scriptSrc: SELF,
  styleSrc: SELF,
  connectSrc: SELF,
  imgSrc: ["data:"],
  baseUri: NONE,
  formAction: NONE,
  frameAncestors: NONE,
};

/** Wakes at once, and then at most once a second however many requests ask for it. */
function waker(): (workspace: Workspace) => void {
  let resting = false;
  let wanted: Workspace | undefined;
  const wake = (workspace: Workspace): void => {
    wanted = resting ? workspace : undefined;
    if (resting) return;
    resting = true;
    wakeForEvents(workspace).catch((error) =>
      logOf(workspace).error({ err: error }, "The stages could not be started"),
    );
    setTimeout(() => {
      resting = false;
      if (wanted) wake(wanted);
    }, 1000);
  };
  return wake;
}

/** `bodyLimit` copies a request that names no length, and Node's `Request` cannot copy the adaptor's stand-in. */
const withNativeRequest: MiddlewareHandler = (context, next) => {
  const { url, method, headers, body } = context.req.raw;
  if (body && !headers.has("content-length"))
    context.req.raw = new Request(url, { method, headers, body, duplex: "half" } as RequestInit);
  return next();
};

/** The server calls no model. It writes to disk as the command line does, and starts the stages detached. */
export function appFor(open: () => Promise<Workspace>, wake = waker()): Hono<Scope> {
  const app = new Hono<Scope>();
  app.use(secureHeaders({ contentSecurityPolicy: POLICY, strictTransportSecurity: false }));
  app.use(
    withNativeRequest,
    bodyLimit({
      maxSize: MAX_EVENT_BYTES,
      onError: (context) => context.json({ error: new EventTooLarge("1 MB").message }, 413, { connection: "close" }),
    }),
  );
  app.use(async (context, next) => {
    const workspace = withLog(await open());
    context.set("workspace", workspace);
    context.set("settings", lastGoodSettings(workspace));
    context.header("cache-control", "no-store");
    await next();
  });

  // These two are reached through tunnels and by monitors, under any name.
  app.route("/hooks", hooks(wake));
  app.get("/health", (context) => {
    const { healthy, lastPulse } = statusOf(context.var.workspace);
    return context.json({ healthy, lastPulse }, healthy ? 200 : 503);
  });

  app.use(sameSiteOnly);
  app.get("/metrics", async (context) =>
    context.text(await metricsOf(statusOf(context.var.workspace)), 200, {
      "content-type": "text/plain; version=0.0.4",
    }),
  );
  app.route("/api", api(wake));
  for (const [path, [file = "", type]] of Object.entries(ASSETS)) {
    const content = readFileSync(packagePath("dist", "page", file), "utf8");
    app.get(path, (context) => context.body(content, 200, { "content-type": `${type}; charset=utf-8` }));
  }

  app.notFound((context) => context.json({ error: "There is no such route." }, 404));
  app.onError((error, context) => {
    const { workspace } = context.var;
    const isUsage = error instanceof HeartbeatError && error.code === "usage";
    if (!isUsage && workspace) logOf(workspace).error({ err: error }, explain(error));
    const said = workspace?.mask(explain(error)) ?? "The workspace cannot be opened.";
    return context.json({ error: said }, error instanceof EventTooLarge ? 413 : isUsage ? 400 : 503);
  });
  return app;
}
