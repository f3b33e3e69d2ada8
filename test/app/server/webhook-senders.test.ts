import { createHmac } from "node:crypto";
import { brotliCompressSync, gzipSync } from "node:zlib";
import { Webhook } from "standardwebhooks";
import Stripe from "stripe";
import { expect, test } from "vitest";
import { hashOf } from "../../../src/system/hash.ts";
import { noteEventTaken } from "../../../src/workspace/state/event-keys.ts";
import { BEARER, receiver, SECRET, signedByGitHub } from "../../support/webhooks.ts";

const OTHER = `whsec_${Buffer.from("another dummy for tests!").toString("base64")}`;
const PUSH = '{"ref":"refs/heads/main"}';
const id = (delivery) => ({ "x-github-event": "push", "x-github-delivery": delivery });
const hex = (content) => createHmac("sha256", SECRET).update(content).digest("hex");

function standard(message, seconds, body, { signers = [new Webhook(SECRET)], prefix = "webhook" } = {}) {
  const signature = signers.map((signer) => signer.sign(message, new Date(seconds * 1000), body)).join(" ");
  return [body, { [`${prefix}-id`]: message, [`${prefix}-timestamp`]: seconds, [`${prefix}-signature`]: signature }];
}

function stripe(timestamp, event, secret = SECRET) {
  const payload = JSON.stringify(event, null, 2);
  return [payload, { "stripe-signature": Stripe.webhooks.generateTestHeaderString({ payload, secret, timestamp }) }];
}

function slack(seconds, event) {
  const body = JSON.stringify(event);
  return [body, { "x-slack-request-timestamp": seconds, "x-slack-signature": `v0=${hex(`v0:${seconds}:${body}`)}` }];
}

test("a signed body is one event under any delivery id or none, and each repeat is recorded", async () => {
  const { statuses, space, spooled } = await receiver({ more: "run: ./deploy.sh" });
  expect(
    await statuses(
      await signedByGitHub(PUSH, id("d1")),
      await signedByGitHub(PUSH, id("d2")),
      await signedByGitHub(PUSH),
      await signedByGitHub(PUSH, { "x-github-event": "release", "idempotency-key": "k", "content-type": "text/plain" }),
    ),
  ).toEqual([202, 200, 200, 200]);
  const [{ source }] = await spooled();
  expect((await space.journal("folded")).map(({ into }) => into)).toEqual([source, source, source]);
  expect(await statuses(await signedByGitHub('{"ref":"other"}', id("d1")))).toEqual([202]);
});

test("no header that is left unsigned makes a second event of a delivery", async () => {
  const { statuses, spooled, seconds } = await receiver();
  const packed = brotliCompressSync("deploy");
  const overPacked = { "x-hub-signature-256": `sha256=${hex(packed)}` };
  const [payload, { "stripe-signature": header }] = stripe(seconds, { id: "evt_1", object: "event" });
  expect(
    await statuses(
      [packed, { ...overPacked, "content-encoding": "br" }],
      [packed, overPacked],
      [gzipSync("deploy"), { "x-hub-signature-256": `sha256=${hex("deploy")}`, "content-encoding": "gzip" }],
      await signedByGitHub('{"zen":"Be brief.","hook_id":1}', id("d1")),
      [`${seconds}.${payload}`, { "x-hub-signature-256": `sha256=${header.split("v1=")[1]}` }],
    ),
  ).toEqual([202, 200, 200, 200, 401]);
  expect(await spooled()).toHaveLength(1);
});

test("with sameBody, the delivery id or the signed time tells events apart", async () => {
  const { statuses, seconds } = await receiver({ more: "sameBody: true" });
  const github = await Promise.all([id("d1"), id("d2"), id("d2"), {}, {}].map((each) => signedByGitHub(PUSH, each)));
  expect(await statuses(...github)).toEqual([202, 202, 200, 202, 202]);
  expect(await statuses(stripe(seconds, {}), stripe(seconds + 1, {}), stripe(seconds, {}))).toEqual([202, 202, 200]);
});

test("a delivery that was stored under its id is still a repeat, and from then on under any id", async () => {
  const { statuses, space } = await receiver();
  noteEventTaken(await space.open(), hashOf("event/in:d1"), "event/in:d1");
  expect(await statuses(await signedByGitHub(PUSH, id("d1")), await signedByGitHub(PUSH, id("d2")))).toEqual([
    200, 200,
  ]);
  expect((await space.journal("folded"))[0].into).toBe("event/in:d1");
});

test.each(["webhook", "svix"])(
  "Standard Webhooks with %s- headers: retries, rotation and the window",
  async (prefix) => {
    const { statuses, seconds, evidence } = await receiver();
    const body = '{"type":"mail.bounced","to":"zoë"}';
    const [, headers] = standard("msg_1", seconds, body, { prefix });
    expect(
      await statuses(
        [body, headers],
        standard("msg_1", seconds + 60, body, { prefix }),
        standard("msg_2", seconds - 290, body, { prefix, signers: [new Webhook(OTHER), new Webhook(SECRET)] }),
        standard("msg_3", seconds, body, { prefix, signers: [new Webhook(OTHER)] }),
        standard("msg_3", seconds - 310, body, { prefix }),
        standard("msg_3", seconds + 310, body, { prefix }),
        [body, { ...headers, [`${prefix}-id`]: "msg_3" }],
      ),
    ).toEqual([202, 200, 202, 401, 401, 401, 401]);
    expect(await evidence()).toEqual([`mail.bounced\n${body}`, `mail.bounced\n${body}`]);
  },
);

test("a secret that is not base64 is a Standard Webhooks key as it is, and never an empty one", async () => {
  const secret = "!!!! ???? !!!!";
  const { statuses, seconds } = await receiver({ secret });
  const [body, headers] = standard("m", seconds, "{}", { signers: [new Webhook(secret, { format: "raw" })] });
  const keyless = `v1,${createHmac("sha256", "").update(`m.${seconds}.{}`).digest("base64")}`;
  expect(await statuses([body, { ...headers, "webhook-signature": keyless }], [body, headers])).toEqual([401, 202]);
});

test("Stripe: a retry has the event's id but a new time and count, and any v1 signature may fit", async () => {
  const { statuses, post, seconds, spooled } = await receiver();
  const event = (name, pending = 1) => ({ id: name, object: "event", type: "invoice.paid", pending_webhooks: pending });
  const [rolled, { "stripe-signature": good }] = stripe(seconds, event("evt_2"));
  const [, { "stripe-signature": expiring }] = stripe(seconds, event("evt_2"), OTHER);
  expect(
    await statuses(
      stripe(seconds, event("evt_1", 2)),
      stripe(seconds + 100, event("evt_1")),
      [rolled, { "stripe-signature": expiring }],
      [rolled, { "stripe-signature": good.replace("v1=", "v0=") }],
      [rolled, { "stripe-signature": `${expiring},${good.split(",")[1]}` }],
    ),
  ).toEqual([202, 200, 401, 401, 202]);
  const late = await post(...stripe(seconds - 3600, event("evt_3")));
  expect([late.status, (await late.json()).error]).toEqual([401, expect.stringMatching(/3600 seconds.*clock/)]);
  expect((await spooled()).map(({ source }) => source).sort()).toEqual(["event/in:evt_1", "event/in:evt_2"]);
});

test("Slack's published example is taken, with an empty 200 since a command shows the answer", async () => {
  const { post, evidence } = await receiver({ secret: "8f742231b10e8888abcd99yyyzzz85a5", at: "2018-07-12T18:37Z" });
  const response = await post(
    "token=xyzz0WbapA4vBCDEFasx0q6G&team_id=T1DC2JH3J&team_domain=testteamnow&channel_id=G8PSS9T3V&channel_name=foobar&user_id=U2CERLKJA&user_name=roadrunner&command=%2Fwebhook-collect&text=&response_url=https%3A%2F%2Fhooks.slack.com%2Fcommands%2FT1DC2JH3J%2F397700885554%2F96rGlfmibIGlgcZRskXaIFfN&trigger_id=398738663015.47445629121.803a0bc887a14d10d2c447fce8b6703c",
    {
      "content-type": "application/x-www-form-urlencoded",
      "x-slack-request-timestamp": "1531420618",
      "x-slack-signature": "v0=a2114d57b48eac39b9ad189dd8316235a7b4a8d21a10bd27519666489c69b503",
    },
  );
  expect([response.status, await response.text()]).toEqual([200, ""]);
  expect(await evidence()).toEqual([expect.stringMatching(/^\/webhook-collect\n.*"user_name":"roadrunner"/)]);
});

test("Slack's handshakes are answered and not stored, and a retried event is stored once", async () => {
  const { post, statuses, seconds, spooled } = await receiver();
  const [challenge, signed] = slack(seconds, { type: "url_verification", challenge: "abc" });
  expect(await (await post(challenge, signed)).json()).toEqual({ challenge: "abc" });
  const event = { type: "event_callback", event_id: "Ev1", event: { type: "app_mention", text: "hello" } };
  expect(
    await statuses(
      [challenge, {}],
      [new URLSearchParams({ ssl_check: "1", token: "x" }), {}],
      slack(seconds, event),
      slack(seconds + 60, { ...event, authorizations: [] }),
      slack(seconds - 400, { ...event, event_id: "Ev2" }),
    ),
  ).toEqual([401, 200, 200, 200, 401]);
  expect(await spooled()).toMatchObject([
    { source: "event/in:Ev1", evidence: expect.stringMatching(/^app_mention hello\n/) },
  ]);
});

test("GitLab: a retry is one event by token or signature, and events that share a UUID are not", async () => {
  const { statuses, seconds, evidence } = await receiver();
  const body = (title) =>
    JSON.stringify({
      object_kind: "issue",
      project: { path_with_namespace: "acme/site" },
      object_attributes: { action: "open", title },
    });
  const token = { "x-gitlab-event": "Issue Hook", "x-gitlab-token": SECRET, "x-gitlab-event-uuid": "u1" };
  expect(
    await statuses(
      [body("A"), { ...token, "x-gitlab-token": OTHER }],
      [body("A"), { ...token, "idempotency-key": "k1" }],
      [body("A"), { ...token, "idempotency-key": "k1", "x-gitlab-event-uuid": "u2" }],
      standard("k1", seconds, body("A")),
      [body("B"), token],
      [body("B"), token],
      [body("C"), token],
    ),
  ).toEqual([401, 202, 200, 200, 202, 200, 202]);
  expect((await evidence())[0]).toBe(`issue open acme/site A\n${body("A")}`);
});

test("oldSecret is accepted beside secret, and a token's sender may send the same text twice", async () => {
  const { statuses } = await receiver({ more: `oldSecret: "${OTHER}"` });
  expect(
    await statuses(await signedByGitHub(PUSH, {}, OTHER), await signedByGitHub(PUSH), ["x", BEARER], ["x", BEARER]),
  ).toEqual([202, 200, 202, 202]);
});
