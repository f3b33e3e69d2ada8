import { createHmac } from "node:crypto";
import { expect, onTestFinished } from "vitest";

/** Starts `heartbeat serve` on a free port of its own. */
export async function serving(space, port = "0") {
  const process = space.cli("serve", "--port", port);
  onTestFinished(async () => {
    process.child.kill("SIGKILL");
    await process;
  });
  await expect.poll(() => process.output.stdout + process.output.stderr).toMatch(/The page: /);
  const link = /The page: (\S+)/.exec(process.output.stdout)[1];
  const { origin, hash } = new URL(link);
  const token = hash.replace("#token=", "");
  const api = async (path, body?, headers = {}) => {
    const response = await fetch(`${origin}/api/${path}`, {
      method: body ? "POST" : "GET",
      body: body && JSON.stringify(body),
      headers: { authorization: `Bearer ${token}`, ...headers },
    });
    return { code: response.status, ...(await response.json()) };
  };
  const hook = (name, body, headers) => fetch(`${origin}/hooks/${name}`, { method: "POST", body, headers });
  return { process, link, origin, token, api, hook };
}

export function fromGitHub(event, delivery, body, secret, type = "application/json") {
  const signature = `sha256=${createHmac("sha256", secret).update(body).digest("hex")}`;
  return {
    "content-type": type,
    "x-github-event": event,
    "x-github-delivery": delivery,
    "x-hub-signature-256": signature,
  };
}
