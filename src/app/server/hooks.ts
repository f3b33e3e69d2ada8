import { type Context, Hono } from "hono";
import { refuse } from "../../system/error.js";
import { sourceNamed } from "../../workspace/settings/source-settings.js";
import type { Workspace } from "../../workspace/workspace.js";
import { spoolEvent } from "../actions/trigger.js";
import { hasBearer, hasSignature, rateLimiter, type Scope, tooMany } from "./guards.js";

const REFUSALS_A_MINUTE = 60;

/** The body as JSON text, or as it is when it is neither JSON nor a form. */
async function textOf(context: Context, body: Buffer): Promise<string> {
  const type = context.req.header("content-type") ?? "";
  try {
    if (/^(application\/x-www-form-urlencoded|multipart\/form-data)/i.test(type)) {
      const form = await new Response(new Uint8Array(body), { headers: { "content-type": type } }).formData();
      const values = new Map<string, string[]>();
      for (const [name, value] of form) {
        const text = typeof value === "string" ? value : `(file ${value.name})`;
        if (!values.get(name)?.push(text)) values.set(name, [text]);
      }
      const fields = Object.fromEntries(Array.from(values, ([name, all]) => [name, all.length > 1 ? all : all[0]]));
      // GitHub puts its JSON in a field, and curl calls any body a form unless told otherwise.
      if (typeof fields.payload === "string") return fields.payload;
      return /^\s*[{[]|^[^=]*$/.test(body.toString()) ? body.toString() : JSON.stringify(fields);
    }
    if (/json/i.test(type)) JSON.parse(body.toString());
    return body.toString();
  } catch {
    refuse("usage", `The body is not the ${type} that it says it is.`, "Correct the body or its Content-Type.");
  }
}

/** For a model to read: named in its first line, and without the API addresses that make up most of it. */
function forReading(event: string, json: string): string {
  try {
    const payload = JSON.parse(json, (key, value) =>
      /^(?!html_)(\w+_)?url$|^node_id$/.test(key) || value === null ? undefined : value,
    );
    const title = (payload.issue ?? payload.pull_request)?.title;
    return `${[event, payload.action, payload.repository?.full_name, title].filter(Boolean).join(" ")}\n${JSON.stringify(payload)}`;
  } catch {
    return json;
  }
}

export function hooks(wake: (workspace: Workspace) => void): Hono<Scope> {
  const overLimit = rateLimiter();
  return new Hono<Scope>().post("/:name", async (context) => {
    const { workspace, settings } = context.var;
    const name = context.req.param("name");
    const setting = sourceNamed(settings.sources, name);
    const body = Buffer.from(await context.req.arrayBuffer());
    const { secret } = setting;
    // Refusals are counted apart, so that a stranger cannot use up a source's allowance.
    const isAllowed = secret !== undefined && (hasSignature(context, body, secret) || hasBearer(context, secret));
    const wait = isAllowed ? overLimit(name, setting.rate) : overLimit("", REFUSALS_A_MINUTE);
    if (wait) return tooMany(context, wait);
    if (!isAllowed)
      return context.json({ error: "The signature or token is wrong, or no source of this name has a secret." }, 401);

    const event = context.req.header("x-github-event");
    if (event === "ping") return context.json({ accepted: false, ping: true });
    const text = await textOf(context, body);
    const key = ["x-github-delivery", "idempotency-key"].map((header) => context.req.header(header)).find(Boolean);
    const isNew = spoolEvent(workspace, {
      name,
      setting,
      key,
      text: event && !setting.run ? forReading(event, text) : text,
    });
    if (isNew) wake(workspace);
    return context.json({ accepted: true, duplicate: !isNew }, isNew ? 202 : 200);
  });
}
