import { existsSync, readdirSync, readlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { realPath } from "../../workspace/control-paths.js";
import { type Boundary, parentsOf } from "./boundary.js";

/** What root keeps: enough to install packages, and nothing that undoes a mount or reads around one. */
const ROOT_CAPABILITIES = "CHOWN DAC_OVERRIDE FOWNER FSETID KILL SETGID SETUID SETFCAP NET_BIND_SERVICE NET_RAW";

/**
 * The ways to keep a program from the environment of heartbeat's processes, and from their view of the files. The first
 * also ends all that the program started. It needs a new /proc, which the kernel refuses where parts of the old one are
 * covered: in most containers, and for root in a sandbox within this one.
 */
export const ISOLATIONS = [["--unshare-pid", "--proc", "/proc"], ["--unshare-user"]];

/** Each entry is a mount, and bubblewrap's time grows with the square of their number. */
const MAX_ENTRIES = 200;

/**
 * Shows a folder without its hidden files. A mount on such a file would fall off when an editor replaces it, and
 * could not cover one that is made later.
 */
function copyWithout(folder: string, hidden: string[]): string[] | undefined {
  const entries = readdirSync(folder, { withFileTypes: true });
  if (entries.length > MAX_ENTRIES) return undefined;
  const mounts = entries.flatMap((entry) => {
    const path = join(folder, entry.name);
    if (hidden.includes(path)) return [];
    return entry.isSymbolicLink() ? ["--symlink", readlinkSync(path), path] : ["--ro-bind-try", path, path];
  });
  return ["--tmpfs", folder, ...mounts, "--remount-ro", folder];
}

/** Bubblewrap's arguments, up to the command. `folder` is the workspace. */
export function bubblewrapArguments(
  { readOnly, writable, hidden }: Boundary,
  isolation: string[],
  folder?: string,
): string[] {
  const capabilities = ROOT_CAPABILITIES.split(" ").flatMap((name) => ["--cap-add", `CAP_${name}`]);
  const copy = folder === undefined ? undefined : copyWithout(folder, hidden);
  const covered = hidden.filter(
    (path) => existsSync(path) && path === realPath(path) && !(copy && dirname(path) === folder),
  );
  return [
    ...["--dev-bind", "/", "/"],
    // A mount point cannot be renamed.
    ...[...new Set(readOnly.flatMap(parentsOf))].sort().flatMap((path) => ["--dev-bind", path, path]),
    ...readOnly.flatMap((path) => ["--ro-bind", path, path]),
    ...(copy ?? []),
    ...writable.flatMap((path) => ["--bind", path, path]),
    ...covered.flatMap((path) => ["--ro-bind", "/dev/null", path]),
    ...isolation,
    ...(process.getuid?.() === 0 ? ["--cap-drop", "ALL", ...capabilities] : []),
    "--",
  ];
}
