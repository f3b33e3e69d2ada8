import { execFileSync } from "node:child_process";
import { chmodSync, existsSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { onTestFinished } from "vitest";
import { folder, scratch, spaceAt, workspace } from "./space.ts";

/** A workspace, its bare remote, and a way to make further clones. They all share one clock. */
export async function withRemote({ settings = "", ...options } = {}) {
  const host = await workspace({
    ...options,
    settings: `sync: { remote: origin }\n${settings}`,
    env: { HEARTBEAT_HOST: "host", ...options.env },
  });
  const remote = folder(join(host.root, "remote.git"), host.env);
  host.git("init", "--bare", "--initial-branch=main", remote.dir);
  const connect = (space) =>
    Object.assign(space, {
      online: (isUp) => space.git("remote", "set-url", "origin", isUp ? remote.dir : `${remote.dir}.unreachable`),
    });
  host.git("remote", "add", "origin", remote.dir);
  host.git("push", "--set-upstream", "origin", "main");
  const clone = (name) => {
    host.git("clone", remote.dir, join(host.root, name));
    const space = Object.assign(spaceAt(join(host.root, name), { ...host.env, HEARTBEAT_HOST: name }), {
      root: host.root,
    });
    return connect(
      Object.defineProperty(space, "time", { get: () => host.time, set: (time) => Object.assign(host, { time }) }),
    );
  };
  return { host: connect(host), remote, clone };
}

export const POSTGRES = "/usr/lib/postgresql";

/** Debian's PostgreSQL with a new cluster, listening only on a socket file of its own. */
export function startPostgres() {
  const { root } = scratch();
  chmodSync(root, 0o777);
  const bin = join(POSTGRES, readdirSync(POSTGRES).sort().at(-1), "bin");
  // It refuses to run as root.
  const asUser = process.getuid() === 0 ? { uid: 65534, gid: 65534 } : {};
  const run = (program, ...args) =>
    execFileSync(join(bin, program), ["-D", join(root, "data"), ...args], {
      ...asUser,
      cwd: root,
      env: {},
      stdio: "ignore",
    });
  const control = (...args) =>
    run("pg_ctl", "--wait", "-l", join(root, "log"), "-o", `-k ${root} -c listen_addresses=''`, ...args);
  run("initdb", "--auth=trust", "--username=test", "--encoding=UTF8", "--no-locale", "--no-sync");
  const stop = () => control("--mode=immediate", "stop");
  control("start");
  onTestFinished(() => void (existsSync(join(root, "data/postmaster.pid")) && stop()));
  return {
    url: `postgresql://test@/postgres?host=${root}`,
    restart: () => control("--mode=immediate", "restart"),
    start: () => control("start"),
    stop,
  };
}
