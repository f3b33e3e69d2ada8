import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { tryLock, waitForLock } from "../../../src/system/files/lock.ts";
import { scratch } from "../../support/space.ts";

test("a lock has one holder, and names it to whoever waits too long", async () => {
  const path = join(scratch().root, "queue");
  const lock = tryLock(path);
  expect(lock.inherited).toBe(false);
  await expect(waitForLock(path, 20)).rejects.toThrow(`Process ${process.pid} has held the queue lock`);
  lock.release();
  expect(tryLock(path)).toMatchObject({ inherited: false });
});

test("a lock whose process id now belongs to another process is taken over", () => {
  const path = join(scratch().root, "queue");
  mkdirSync(path);
  writeFileSync(join(path, `${process.pid}_an.earlier.start_token`), "");
  expect(tryLock(path)).toMatchObject({ inherited: true });
  expect(tryLock(path)).toBeUndefined();
});
