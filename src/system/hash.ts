import type * as Crypto from "node:crypto";
import { createRequire } from "node:module";

let loaded: typeof Crypto | undefined;

/** Sixteen hex digits that stand for the given values. */
export function hashOf(...parts: (string | Buffer | number | null | undefined)[]): string {
  // An idle pulse hashes nothing, and loading this would be a tenth of its time.
  loaded ??= createRequire("/")("node:crypto") as typeof Crypto;
  const hash = loaded.createHash("sha256");
  for (const part of parts) hash.update(Buffer.isBuffer(part) ? part : String(part)).update("\0");
  return hash.digest("hex").slice(0, 16);
}

/** Sixteen hex digits that tell one thing from another. They are no secret. */
export function randomToken(): string {
  const half = (): string =>
    Math.floor(Math.random() * 2 ** 32)
      .toString(16)
      .padStart(8, "0");
  return half() + half();
}
