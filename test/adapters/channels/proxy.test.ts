import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { createServer } from "node:http";
import { createServer as createSecureServer } from "node:https";
import { connect } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { workspace } from "../../support/space.ts";

async function listen(server) {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return server.address().port;
}

test("doctor tries the channels and the ping, through the HTTPS_PROXY of .env", async () => {
  const space = await workspace({ settings: "runner: rules" });
  const flags = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key -out cert -subj /CN=test";
  execFileSync("openssl", [...flags.split(" "), "-addext", "subjectAltName=IP:127.0.0.1"], {
    cwd: space.dir,
    stdio: "ignore",
  });
  const [paths, tunnels] = [[], []];
  let answer = "OK";
  const port = await listen(
    createSecureServer({ key: space.read("key"), cert: space.read("cert") }, (request, response) => {
      paths.push(request.url);
      response.end(answer);
    }),
  );
  const proxy = await listen(
    createServer().on("connect", ({ url, headers }, socket) => {
      tunnels.push([url, headers["proxy-authorization"]]);
      socket.write("HTTP/1.1 200 OK\r\n\r\n");
      const onward = connect(port, "127.0.0.1").on("error", () => socket.destroy());
      socket
        .on("error", () => onward.destroy())
        .pipe(onward)
        .pipe(socket);
    }),
  );
  const site = `https://127.0.0.1:${port}`;
  const bot = `{ type: telegram, url: "${site}", token: t, chat: 1 }`;
  space.edit((text) =>
    text.replace("runner: rules", `$&\nping: ${site}/uuid\nnotify: [{ type: ntfy, url: "${site}/topic" }, ${bot}]`),
  );
  space.write(".env", `HTTPS_PROXY=http://me:secret@127.0.0.1:${proxy}\n`);
  space.env.NODE_EXTRA_CA_CERTS = space.path("cert");
  const pingCheck = async (...more) =>
    (await space.json("doctor", ...more)).checks.find(({ subject }) => subject === "ping");

  expect(await pingCheck("--offline")).toMatchObject({ text: "not tried" });
  expect(await pingCheck()).toMatchObject({ state: "ok" });
  expect(paths).toEqual(["/topic", "/bott/sendMessage", "/uuid"]);
  expect(tunnels).toEqual(Array(3).fill([`127.0.0.1:${port}`, `Basic ${btoa("me:secret")}`]));
  answer = "OK (not found)";
  expect(await pingCheck()).toMatchObject({ state: "failed", text: expect.stringContaining("knows no such check") });
});
