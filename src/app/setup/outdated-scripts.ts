import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { listFolder } from "../../system/files/files.js";
import { packagePath } from "../../system/installation.js";
import { shellQuote } from "../../system/text/text.js";
import type { Workspace } from "../../workspace/workspace.js";

// A copied script is the owner's, so an upgrade leaves it alone. These are released scripts that miss or garble
// findings, by a hash of what follows their header and settings.
const FAULTY: Record<string, string> = {
  "7fa8851d29b9": "library/cert-expiry.sh",
  "9b48b57edb04": "library/changed-page.sh",
  "80a4a6c69d1e": "library/github-runs.sh",
  "04968c956de2": "library/http-health.sh",
  "4852523c1b28": "library/log-errors.sh",
  "0b72be97e702": "library/maildir.sh",
  de8e92cb5988: "library/review-requests.sh",
  ece61372301c: "library/stale-backup.sh",
  "77383901eed2": "predicates/inbox-files.sh",
};

function originOf(path: string): string | undefined {
  try {
    const body = readFileSync(path, "utf8").split("\n\n").slice(2).join("\n\n");
    return FAULTY[createHash("sha256").update(body).digest("hex").slice(0, 12)];
  } catch {
    return undefined;
  }
}

export function outdatedScriptWarnings(workspace: Workspace): string[] {
  return listFolder(join(workspace.dir, "predicates")).flatMap((name) => {
    const origin = originOf(join(workspace.dir, "predicates", name));
    if (!origin) return [];
    const remedy = origin.startsWith("library/")
      ? `Delete it, and add it again with the same settings: heartbeat predicate add ${basename(origin, ".sh")} …`
      : `Replace it: cp ${shellQuote(packagePath(origin))} ${shellQuote(`predicates/${name}`)}`;
    return `predicates/${name} is an earlier release's ${basename(origin)}, whose faults are now mended. ${remedy}`;
  });
}
