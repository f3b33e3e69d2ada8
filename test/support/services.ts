import { once } from "node:events";
import PostalMime from "postal-mime";
import { SMTPServer } from "smtp-server";
import { onTestFinished } from "vitest";
import { sendJson, serve } from "./serve.ts";

// Each service refuses what its documentation says that it refuses, and records the text that a reader would see.

const SERVICES = {
  telegram({ url, body }) {
    const { chat_id, text, parse_mode } = JSON.parse(body);
    if (url !== "/bot123:dummy/sendMessage") return { refusal: "Unauthorized", status: 401 };
    if (chat_id !== "-10042") return { refusal: "Bad Request: chat not found" };
    if (parse_mode) return { refusal: "Bad Request: can't parse entities" };
    if (!text.trim() || text.length > 4096) return { refusal: "Bad Request: message is too long or empty" };
    return { text, mentions: /(?<!\w)@\w{5,}/.test(text) };
  },
  slack({ body }) {
    const { text, mrkdwn = true, blocks } = JSON.parse(body);
    if (!text || text.length > 3000) return { refusal: "invalid_payload" };
    if (blocks) {
      const elements = blocks.flatMap((block) => block.elements).flatMap((section) => section.elements);
      if (elements.some((element) => !(element.text || element.url))) return { refusal: "invalid_blocks" };
      const mentions = /<[!@#]/.test(text) || elements.some(({ type }) => type !== "text" && type !== "link");
      return { text: elements.map((element) => element.text ?? element.url).join(""), elements, mentions };
    }
    const shown = text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
    return { text: mrkdwn ? shown.replace(/[*_]/g, "") : shown, mentions: /<[!@#]|@everyone/.test(text) };
  },
  async discord({ body, headers }) {
    const form = headers["content-type"].startsWith("multipart/") && (await new Response(body, { headers }).formData());
    const { content, allowed_mentions } = JSON.parse(form ? form.get("payload_json") : body);
    const file = form ? await form.get("files[0]").text() : undefined;
    if (!content.trim() || content.length > 2000) return { refusal: "Must be 2000 or fewer in length." };
    return {
      content,
      file,
      text: content.replace(/\\(.)|[*_]/g, "$1"),
      mentions: allowed_mentions?.parse.length !== 0,
    };
  },
  ntfy({ body, headers }) {
    if (body.length > 4096) return { refusal: "attachments are not allowed" };
    const title = Buffer.from(/^=\?UTF-8\?B\?(.*)\?=$/.exec(headers.title)[1], "base64").toString();
    return { text: body.toString(), title, markdown: headers.markdown };
  },
  webhook: ({ body, headers }) =>
    headers.authorization === "Bearer dummy" ? JSON.parse(body) : { refusal: "No", status: 401 },
};

/** Set `interfere` to a function that answers in the service's place, and returns true when it has. */
export async function service(type) {
  const self = { received: [], requests: 0, interfere: () => false };
  const url = await serve(async (request, response) => {
    self.requests++;
    if (self.interfere(response)) return;
    const seen = await SERVICES[type](request);
    if (seen.refusal) return sendJson(response, seen.status ?? 400, { ok: false, description: seen.refusal });
    self.received.push(seen);
    sendJson(response, 200, { ok: true });
  });
  const more = { telegram: ', token: "123:dummy", chat: -10042', webhook: ", token: dummy" }[type] ?? "";
  return Object.assign(self, { url, setting: `{ type: ${type}, url: "${url}"${more} }` });
}

export async function mailServer() {
  const self = { received: [], refuseWith: undefined, refusals: {} };
  const server = new SMTPServer({
    allowInsecureAuth: true,
    disabledCommands: ["STARTTLS"],
    disableReverseLookup: true,
    onAuth: ({ username, password }, _, done) =>
      password === "p@ss" ? done(null, { user: username }) : done(new Error("No")),
    onRcptTo({ address }, _, done) {
      const responseCode = self.refusals[address.split("@")[0]];
      done(responseCode && Object.assign(new Error("Not for this address"), { responseCode }));
    },
    async onData(stream, { envelope }, done) {
      const { subject, text, html, messageId } = await PostalMime.parse(Buffer.concat(await stream.toArray()));
      if (self.refuseWith) return done(Object.assign(new Error("Not now"), { responseCode: self.refuseWith }));
      const to = envelope.rcptTo.map(({ address }) => address.split("@")[0]);
      self.received.push({ title: subject, html, messageId, to, text: text.replace(/\n$/, "") });
      done();
    },
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => new Promise((resolve) => server.close(resolve)));
  const url = `smtp://me:p%40ss@127.0.0.1:${server.server.address().port}`;
  return Object.assign(self, { setting: `{ type: email, url: "${url}", to: owner@example.com }` });
}
