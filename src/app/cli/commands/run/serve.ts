import { once } from "node:events";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import { createAdaptorServer } from "@hono/node-server";
import { readSnapshot } from "../../../../queue/store/snapshot.js";
import { errnoOf, explain, refuse } from "../../../../system/error.js";
import { spoolSize } from "../../../../workspace/state/spool.js";
import { openWorkspace, type Workspace } from "../../../../workspace/workspace.js";
import { startDetached } from "../../../chain/detach.js";
import { listen } from "../../../chat/listen.js";
import { appFor } from "../../../server/app.js";
import { apiToken } from "../../../server/guards.js";
import { type Invocation, stoppableWorkspaceOf } from "../../invocation.js";
import { print, warn } from "../../print.js";

export async function serve(invocation: Invocation<{ port?: string; host?: string }>): Promise<void> {
  const { port = "7117", host = "127.0.0.1" } = invocation.options;
  if (!/^\d+$/.test(port) || Number(port) > 65_535)
    refuse("usage", `--port "${port}" is not a port.`, "Write it like 7117.");
  const workspace = await stoppableWorkspaceOf(invocation, 0);
  const { settings, warnings } = readSnapshot(workspace);
  const { dir, signal } = workspace;
  const open = (): Promise<Workspace> => openWorkspace(dir, { signal });

  const server = createAdaptorServer({ fetch: appFor(open).fetch, overrideGlobalObjects: false }) as Server;
  await once(server.listen(Number(port), host), "listening").catch((error) => {
    refuse(
      "host",
      `${host}:${port} cannot be listened on (${errnoOf(error)}).`,
      "Choose another with --port or --host.",
    );
  });
  const base = `http://${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
  const hookNames = Object.entries(settings.sources).flatMap(([name, { secret }]) => (secret ? name : []));
  print(
    `The page: ${base}/${settings.serve.token ? "" : `#token=${apiToken(workspace, settings)}`}`,
    ...hookNames.map((name) => `Webhook:  ${base}/hooks/${name}`),
  );
  warn(...warnings);
  if (!/^(127\.|localhost$|::1$)/.test(host))
    warn("This is plain HTTP beyond this machine. Put it behind TLS, or on a private network.");

  // Events that were acknowledged just before the last server ended.
  if (spoolSize(workspace) > 0) await startDetached(workspace, "wake");
  await listen(
    open,
    (each) => startDetached(each, "wake"),
    (error) => warn(explain(error)),
  );
  server.close();
  setTimeout(() => server.closeAllConnections(), 2000).unref();
}
