import { join } from "node:path";
import { listFolder, readBytes } from "../files/files.js";

const ZONE_FILES = "/usr/share/zoneinfo";

function nodesName(zone: string): string | undefined {
  try {
    return new Intl.DateTimeFormat("en", { timeZone: zone }).resolvedOptions().timeZone;
  } catch {
    return undefined;
  }
}

/** A zone in its proper case, or undefined if there is none such. Node would also turn Asia/Kolkata into Asia/Calcutta. */
export function readZone(typed: string): string | undefined {
  const name = nodesName(typed);
  return name && (name.toLowerCase() === typed.toLowerCase() ? name : typed);
}

/** The zone as the host's own files spell it. Node takes any case, and old names that many hosts no longer have. */
export function hostsZoneName(zone: string): string {
  const parts: string[] = [];
  for (const part of zone.toLowerCase().split("/"))
    parts.push(listFolder(join(ZONE_FILES, ...parts)).find((name) => name.toLowerCase() === part) ?? "");
  if (!parts.includes("")) return parts.join("/");
  const name = nodesName(zone) ?? zone;
  const listed = String(readBytes(join(ZONE_FILES, "zone.tab")) ?? "").match(/(?<=\t)[A-Z]\w+\/[\w/+-]+(?=\t|$)/gm);
  return listed?.find((each) => nodesName(each) === name) ?? name;
}
