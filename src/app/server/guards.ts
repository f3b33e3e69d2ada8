import { createHash, randomBytes, timingSafeEqual } from "node:crypto";
import type { Context, MiddlewareHandler } from "hono";
import { MINUTE } from "../../system/time/duration.js";
import type { Settings } from "../../workspace/settings/settings.js";
import { stored } from "../../workspace/state/stored.js";
import type { Workspace } from "../../workspace/workspace.js";

/** What each request is given. The workspace is opened for it and dropped after, so edits need no restart. */
export interface Scope {
  Variables: { workspace: Workspace; settings: Settings };
}

export function isSame(given: string, expected: string): boolean {
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  return timingSafeEqual(digest(given), digest(expected));
}

export function hasBearer(context: Context, token: string): boolean {
  return isSame(context.req.header("authorization")?.replace(/^bearer +/i, "") ?? "", token);
}

/** The token of the page and the API: the owner's, or one made on first use. */
export function apiToken(workspace: Workspace, settings: Settings): string {
  const known = settings.serve.token ?? stored.serveToken.read(workspace);
  if (known) return known;
  const made = randomBytes(24).toString("base64url");
  stored.serveToken.write(workspace, made);
  return made;
}

/**
 * A site that points its own name at this machine still sends that name, and a page on another site sends its
 * origin. An address in digits cannot be rebound, so any is let through.
 */
export const sameSiteOnly: MiddlewareHandler<Scope> = async (context, next) => {
  const { hosts } = context.var.settings.serve;
  const url = new URL(context.req.url);
  if (!/^(localhost|[\d.]+|\[[\da-f:]+\])$/.test(url.hostname) && !hosts.includes(url.hostname)) {
    return context.json({ error: 'This name is not listed in "serve: { hosts }".' }, 403);
  }
  const origin = context.req.header("origin");
  const from = origin && URL.canParse(origin) ? new URL(origin) : undefined;
  if (origin && from?.host !== url.host && !hosts.includes(from?.hostname ?? "")) {
    return context.json({ error: "Requests from other sites are refused." }, 403);
  }
  return next();
};

/** Counts a request, and gives the seconds to wait if it is over `limit` for this minute. */
export function rateLimiter(): (name: string, limit: number) => number | undefined {
  let counts = new Map<string, number>();
  let ends = 0;
  return (name, limit) => {
    if (performance.now() >= ends) [counts, ends] = [new Map(), performance.now() + MINUTE];
    counts.set(name, (counts.get(name) ?? 0) + 1);
    return (counts.get(name) ?? 0) > limit ? Math.ceil((ends - performance.now()) / 1000) : undefined;
  };
}

export function tooMany(context: Context, seconds: number): Response {
  return context.json({ error: "Too many requests." }, 429, { "retry-after": String(seconds) });
}
