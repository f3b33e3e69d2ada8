import { type Context, Hono } from "hono";
import { HeartbeatError } from "../../system/error.js";
import { logOf } from "../../workspace/journal/log.js";
import { type SourceSetting, sourceNamed } from "../../workspace/settings/source-settings.js";
import type { Workspace } from "../../workspace/workspace.js";
import { spoolEvent } from "../actions/trigger.js";
import { hasBearer, isSame, rateLimiter, type Scope, tooMany } from "./guards.js";
import { inflate, jsonOf, readBody } from "./webhook-body.js";
import { evidenceOf } from "./webhook-evidence.js";
import { type Delivery, keysOf } from "./webhook-keys.js";
import { signatureProof } from "./webhook-signatures.js";

const REFUSALS_A_MINUTE = 60;
const WINDOW_SECONDS = 300;
const UNKNOWN_SENDER = "The signature or token is wrong, or no source of this name has a secret.";

/** The delivery if it is from the source's sender, an error if it is but cannot be read, or else why it is refused. */
function authenticate(
  context: Context<Scope>,
  { secret, oldSecret }: SourceSetting,
  sent: Buffer,
): Delivery | HeartbeatError | string {
  if (secret === undefined) return UNKNOWN_SENDER;
  const secrets = oldSecret ? [secret, oldSecret] : [secret];
  const header = (name: string): string | undefined => context.req.header(name);
  const body = inflate(sent, header("content-encoding"));
  const overSent = signatureProof(header, sent, secrets);
  const isInflated = Buffer.isBuffer(body) && body !== sent;
  const proof = overSent ?? (isInflated ? signatureProof(header, body, secrets) : undefined);
  const hasToken = secrets.some((each) => hasBearer(context, each) || isSame(header("x-gitlab-token") ?? "", each));
  if (!proof && !hasToken) return UNKNOWN_SENDER;

  const age = proof?.seconds === undefined ? 0 : Math.floor(context.var.workspace.now() / 1000) - proof.seconds;
  if (Math.abs(age) > WINDOW_SECONDS) {
    const when = `${Math.abs(age)} seconds ${age > 0 ? "ago" : "from now"}`;
    return `The signature is dated ${when}, and ${WINDOW_SECONDS} are allowed. Sign it anew, or check both clocks.`;
  }
  if (!Buffer.isBuffer(body)) return body;
  return { proof: proof ?? { scheme: "token" }, body, signed: overSent ? sent : body };
}

/** The answer to a request that only tries the address. */
function handshake(context: Context, { proof, body }: Delivery): Response | undefined {
  // The header that names a ping is not signed, so the body is asked too.
  const payload = jsonOf(
    body.toString().replace(/^payload=(.*)/s, (form) => new URLSearchParams(form).get("payload") ?? ""),
  );
  if (context.req.header("x-github-event") === "ping" || (proof.scheme === "github" && payload?.zen && payload.hook_id))
    return context.json({ accepted: false, ping: true });
  if (proof.scheme === "slack" && payload?.type === "url_verification")
    return context.json({ challenge: payload.challenge });
  return undefined;
}

/** Senders seldom show their owner the answer, so the reason is kept on this side too. */
function logRefusal(workspace: Workspace, name: string, reason: string): void {
  logOf(workspace).warn(`A webhook for ${name} was refused. ${reason}`);
}

export function hooks(wake: (workspace: Workspace) => void): Hono<Scope> {
  const overLimit = rateLimiter();

  const receive = async (context: Context<Scope>, name: string): Promise<Response> => {
    const { workspace, settings } = context.var;
    const header = (field: string): string | undefined => context.req.header(field);
    const setting = sourceNamed(settings.sources, name);
    const sent = Buffer.from(await context.req.arrayBuffer());
    const delivery = authenticate(context, setting, sent);
    // Refusals are counted apart, so that a stranger cannot use up a source's allowance.
    const wait = typeof delivery === "string" ? overLimit("", REFUSALS_A_MINUTE) : overLimit(name, setting.rate);
    if (wait) return tooMany(context, wait);
    if (delivery instanceof HeartbeatError) throw delivery;
    // Slack tries the certificate of a command's address with a request that need not be signed.
    const mayBeSlack = typeof delivery === "string" || delivery.proof.scheme === "slack";
    if (mayBeSlack && /^(token=\w*&)?ssl_check=1(&token=\w*)?$/.test(sent.toString())) return context.body(null, 200);
    if (typeof delivery === "string") {
      if (setting.secret) logRefusal(workspace, name, delivery);
      return context.json({ error: delivery }, 401);
    }

    const answer = handshake(context, delivery);
    if (answer) return answer;
    const text = await readBody(delivery.body, header("content-type"));
    const isNew = spoolEvent(workspace, {
      name,
      setting,
      ...keysOf(header, delivery, setting.sameBody),
      text: setting.run ? text : evidenceOf(header, delivery.proof, text),
    });
    if (isNew) wake(workspace);
    // Slack wants a 200, and shows its body to whoever typed the command.
    if (delivery.proof.scheme === "slack") return context.body(null, 200);
    return context.json({ accepted: true, duplicate: !isNew }, isNew ? 202 : 200);
  };

  return new Hono<Scope>().post("/:name", (context) => {
    const name = context.req.param("name");
    return receive(context, name).catch((error) => {
      if (error instanceof HeartbeatError && error.code === "usage")
        logRefusal(context.var.workspace, name, error.message);
      throw error;
    });
  });
}
