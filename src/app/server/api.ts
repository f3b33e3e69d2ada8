import { join } from "node:path";
import { type Context, Hono } from "hono";
import * as z from "zod";
import { refuse } from "../../system/error.js";
import { readBytes } from "../../system/files/files.js";
import { clipStart, oneLine, printable } from "../../system/text/text.js";
import { refreshFleet } from "../../work/fleet/refresh.js";
import { transcriptsOf } from "../../workspace/journal/transcript.js";
import { sourceNamed } from "../../workspace/settings/source-settings.js";
import type { Workspace } from "../../workspace/workspace.js";
import { addItem } from "../actions/add.js";
import { kill, pause, resume } from "../actions/brakes.js";
import { answerItem, approveItem, cancelItem, retryItem } from "../actions/item-actions.js";
import { readyNow } from "../actions/run-now.js";
import { killAll, pauseAll, resumeAll } from "../actions/shared-brakes.js";
import { spoolEvent } from "../actions/trigger.js";
import { startDetached } from "../chain/detach.js";
import { filesOf, fileText, olderItems, recentDigests } from "../reports/history.js";
import { overviewOf } from "../reports/overview.js";
import { whyOf } from "../reports/why.js";
import { apiToken, hasBearer, rateLimiter, type Scope, tooMany } from "./guards.js";

const text = z.string().optional();

// run, verify, repo and budget are left out: they come only from the file and the command line.
const addition = z.strictObject({
  title: z.string(),
  prompt: text,
  priority: text,
  agent: text,
  after: text,
  at: text,
});

async function bodyOf<T>(context: Context, schema: z.ZodType<T>): Promise<T> {
  const typed = await context.req.text();
  const checked = schema.safeParse(typed === "" ? {} : await context.req.json().catch(() => undefined));
  if (checked.success) return checked.data;
  refuse(
    "usage",
    `The body is not as expected: ${oneLine(z.prettifyError(checked.error))}.`,
    "Send a JSON object with the documented fields.",
  );
}

/** The latest, which may still be growing. */
function transcriptOf(workspace: Workspace, id: string): string {
  const name = transcriptsOf(workspace, id).at(-1);
  return name ? clipStart(printable(readBytes(join(workspace.dir, name))?.toString() ?? ""), 200_000) : "";
}

export function api(wake: (workspace: Workspace) => void): Hono<Scope> {
  const overLimit = rateLimiter();
  const app = new Hono<Scope>();
  app.use(async (context, next) => {
    const isAllowed = hasBearer(context, apiToken(context.var.workspace, context.var.settings));
    const wait = isAllowed ? overLimit("owner", 1200) : overLimit("", 60);
    if (wait) return tooMany(context, wait);
    return isAllowed
      ? next()
      : context.json({ error: 'The token is wrong. "heartbeat serve" prints a link with the right one.' }, 401);
  });

  app.get("/state", async (context) => {
    await refreshFleet(context.var.workspace);
    return context.json(overviewOf(context.var.workspace));
  });
  app.get("/why/:subject{.+}", async (context) =>
    context.json(await whyOf(context.var.workspace, context.req.param("subject"))),
  );
  app.get("/items/:id/transcript", (context) =>
    context.json({ transcript: transcriptOf(context.var.workspace, context.req.param("id")) }),
  );
  app.get("/items/:id/files", async (context) =>
    context.json({ files: await filesOf(context.var.workspace, context.req.param("id")) }),
  );
  app.get("/items/:id/file", async (context) =>
    context.json({
      text: await fileText(context.var.workspace, context.req.param("id"), context.req.query("path") ?? ""),
    }),
  );
  app.get("/digests", (context) => context.json({ digests: recentDigests(context.var.workspace) }));
  app.get("/older", (context) => {
    const { page = "0" } = context.req.query();
    if (!/^\d+$/.test(page)) refuse("usage", "The page is not a whole number.", "The first is older?page=0.");
    return context.json(olderItems(context.var.workspace, Number(page)));
  });

  /** A change, after which there may be something to do. */
  const change = <T>(
    path: string,
    schema: z.ZodType<T>,
    act: (workspace: Workspace, body: T, id: string, context: Context<Scope>) => unknown,
  ): void => {
    app.post(path, async (context) => {
      const result = await act(
        context.var.workspace,
        await bodyOf(context, schema),
        context.req.param("id") ?? "",
        context,
      );
      wake(context.var.workspace);
      return context.json({ ok: true, ...(typeof result === "object" && result) });
    });
  };
  const nothing = z.strictObject({});
  change("/items", addition, async (workspace, body) => ({
    id: await addItem(workspace, body, { by: "the owner, on the page" }),
  }));
  change("/items/:id/approve", z.strictObject({ seen: text }), (workspace, body, id) =>
    approveItem(workspace, id, body),
  );
  change("/items/:id/answer", z.strictObject({ text: z.string() }), async (workspace, body, id) => ({
    id: await answerItem(workspace, id, body.text),
  }));
  change("/items/:id/run", nothing, async (workspace, _, id) => ({ id: await readyNow(workspace, id) }));
  change("/items/:id/retry", nothing, (workspace, _, id) => retryItem(workspace, id));
  change("/items/:id/cancel", nothing, (workspace, _, id) => cancelItem(workspace, id));
  const hosts = z.strictObject({ all: z.boolean().optional() });
  change("/pause", hosts.extend({ until: text }), (workspace, { all, until }) =>
    (all ? pauseAll : pause)(workspace, until),
  );
  change("/resume", hosts, (workspace, { all }) => (all ? resumeAll : resume)(workspace));
  change("/kill", hosts, async (workspace, { all }) => ({ stopped: await (all ? killAll : kill)(workspace) }));
  change(
    "/fire",
    z.strictObject({ source: text, key: text, text }),
    (workspace, { source: name, key, text: said = "" }, _, context) => {
      if (name === undefined) return startDetached(workspace, "pulse");
      return {
        duplicate: !spoolEvent(workspace, {
          name,
          key,
          text: said,
          setting: sourceNamed(context.var.settings.sources, name),
        }),
      };
    },
  );
  return app;
}
