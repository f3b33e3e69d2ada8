import { hashOf } from "../system/hash.js";

// An item's `source` says where it came from: `disk.sh`, `inbox-files.sh:KEY`, `event/NAME:KEY`,
// `routine/ID:SLOT`, `split/ID:N`, `chat/telegram:UPDATE@CHAT/TOPIC`, `mute/HASH` or `gate/ROUTINE:HASH`.
// A predicate's name holds no slash, so the kinds cannot be confused.

type SourceKind = "predicate" | "event" | "routine" | "split" | "chat" | "mute" | "gate";

export interface Source {
  kind: SourceKind;
  name: string;
  key?: string | undefined;
}

/** A key short enough for a field, which still tells long keys apart. */
export function shortKey(key: string): string {
  return key.length <= 160 ? key : `${[...key].slice(0, 60).join("")}…${hashOf(key)}`;
}

export function formatSource({ kind, name, key }: Source): string {
  return `${kind === "predicate" ? "" : `${kind}/`}${name}${key === undefined ? "" : `:${key}`}`;
}

export function parseSource(source: string | null): Source | undefined {
  const [, kind = "predicate", name, key] =
    /^(?:(event|routine|split|chat|mute|gate)\/)?([^:]+)(?::(.*))?$/s.exec(source ?? "") ?? [];
  return name === undefined ? undefined : { kind: kind as SourceKind, name, key };
}

/** A finding's evidence without its key. Only a line of a `findings=lines` predicate has one, before its first tab. */
export function withoutKey({ source, evidence }: { source: string; evidence: string }): string {
  const { kind, key } = parseSource(source) ?? {};
  return kind === "predicate" && key !== undefined ? evidence.replace(/^[^\t\n]*\t/gm, "") : evidence;
}

/** The same, but a key that says something which the rest does not, such as a disk's name, is kept. */
export function forReading(finding: { source: string; evidence: string }): string {
  const rest = withoutKey(finding);
  const key = rest === finding.evidence ? "" : (finding.evidence.split("\t", 1)[0] ?? "");
  const isTelling = /[\p{L}/]{3}/u.test(key) && !/^[\da-f -]+$/i.test(key) && !rest.includes(key.replace(/@\d+$/, ""));
  return isTelling ? `${key}: ${rest}` : rest;
}

/** The id of the routine that an item with this source is a run of. */
export function routineOf({ source }: { source?: string | null | undefined }): string | undefined {
  const from = parseSource(source ?? null);
  return from?.kind === "routine" ? from.name : undefined;
}
