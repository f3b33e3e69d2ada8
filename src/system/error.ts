export type ErrorCode = "usage" | "workspace" | "file" | "settings" | "git" | "busy" | "host";

/** A failure that the owner can mend: `problem` says where and what, `remedy` what to do. */
export class HeartbeatError extends Error {
  override readonly name = "HeartbeatError";

  constructor(
    readonly code: ErrorCode,
    readonly problem: string,
    readonly remedy: string,
  ) {
    super(`${problem} ${remedy}`.trim());
  }
}

export function refuse(code: ErrorCode, problem: string, remedy = ""): never {
  throw new HeartbeatError(code, problem, remedy);
}

export function errnoOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}

const SYSTEM_ERRORS: Record<string, [problem: string, remedy: string]> = {
  ENOSPC: ["The disk is full", "Free some space; the next pulse carries on."],
  EDQUOT: ["The disk quota is used up", "Free some space; the next pulse carries on."],
  EROFS: ["The file system is read-only", "Mount it for writing."],
  EACCES: ["Permission was denied", "Give it to the user that runs heartbeat."],
};

/** Any thrown value as a sentence for a person, with no stack. */
export function explain(error: unknown): string {
  const known = SYSTEM_ERRORS[errnoOf(error) ?? ""];
  if (!known) return error instanceof Error ? error.message : String(error);
  const { path } = error as NodeJS.ErrnoException;
  return `${known[0]}${path ? ` at ${path}` : ""}. ${known[1]}`;
}

/** Runs `read`, and puts `place` in front of what it finds wrong. */
export function inPlace<T>(place: string, code: ErrorCode, read: () => T): T {
  try {
    return read();
  } catch (error) {
    if (!(error instanceof HeartbeatError)) throw error;
    throw new HeartbeatError(code, `${place} ${error.problem}`, error.remedy);
  }
}
