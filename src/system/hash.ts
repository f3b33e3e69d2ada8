import { createHash, randomBytes } from "node:crypto";

/** Sixteen hex digits that stand for the given values. */
export function hashOf(...parts: (string | Buffer | number | null | undefined)[]): string {
  const hash = createHash("sha256");
  for (const part of parts) hash.update(Buffer.isBuffer(part) ? part : String(part)).update("\0");
  return hash.digest("hex").slice(0, 16);
}

export function randomToken(): string {
  return randomBytes(8).toString("hex");
}
