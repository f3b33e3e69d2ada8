import { AsyncLocalStorage } from "node:async_hooks";
import { afterEach, vi } from "vitest";

// Set-up for every test: a lock that is taken out of order fails the test, also if the product catches the error.
export const violations = [];

vi.mock("../../src/workspace/locks.ts", async (importOriginal) => {
  const locks = await importOriginal();
  const held = new AsyncLocalStorage();
  const checked = (take) => (workspace, name, act) => {
    const outer = held.getStore();
    if (outer?.dir === workspace.dir && locks.LOCK_ORDER.indexOf(name) <= locks.LOCK_ORDER.indexOf(outer.name)) {
      violations.push(`${name} was taken inside ${outer.name}`);
    }
    return take(workspace, name, () => held.run({ dir: workspace.dir, name }, act));
  };
  return { ...locks, withLock: checked(locks.withLock), unlessLocked: checked(locks.unlessLocked) };
});

afterEach(() => {
  if (violations.length > 0) throw new Error(`Locks out of order: ${violations.splice(0).join("; ")}`);
});
