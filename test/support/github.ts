import { symlinkSync } from "node:fs";
import { join } from "node:path";
import { serve } from "./serve.ts";
import { DEBIAN } from "./tools.ts";

/** Puts the real gh on a workspace's PATH, with all its requests going to `handle` through a socket file. */
export async function connectGh(space, handle) {
  const socket = join(space.root, "github.sock");
  await serve(handle, socket);
  symlinkSync(`${DEBIAN}/usr/bin/gh`, join(space.root, "bin", "gh"));
  space.write("../home/.config/gh/config.yml", `http_unix_socket: ${socket}\n`);
  Object.assign(space.env, { GH_TOKEN: "dummy-token", GH_NO_UPDATE_NOTIFIER: "1" });
}

export function issue(number, more = {}) {
  const labels = [{ name: "type:queue" }, { name: "status:queued" }];
  const html_url = `https://github.com/acme/site/issues/${number}`;
  return {
    number,
    title: `Issue ${number}`,
    body: null,
    state: "open",
    html_url,
    user: { login: "octocat" },
    labels,
    ...more,
  };
}
