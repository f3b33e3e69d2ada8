import { type Boundary, parentsOf } from "./boundary.js";

function rule(action: string, filter: string, paths: string[]): string[] {
  return paths.map((path) => `(${action} (${filter} "${path.replace(/["\\]/g, "\\$&")}"))`);
}

/** The arguments of macOS's sandbox-exec, up to the command. Of the rules that match, the last one decides. */
export function seatbeltArguments({ readOnly, writable, hidden }: Boundary): string[] {
  const profile = [
    "(version 1)",
    "(allow default)",
    ...rule("deny file-write*", "subpath", readOnly),
    ...rule("deny file-write-unlink", "literal", [...new Set([...readOnly, ...hidden].flatMap(parentsOf))]),
    ...rule("allow file-write*", "subpath", writable),
    ...rule("deny file-read* file-write*", "literal", hidden),
    "(deny process-info*)",
    "(allow process-info* (target same-sandbox))",
  ];
  return ["-p", profile.join("\n")];
}
