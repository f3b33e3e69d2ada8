import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const BIN = `${ROOT}dist/heartbeat.cjs`;
export const AGENT_CLIS = `${ROOT}test/tools/node_modules/.bin`;
export const MEMORY_SERVER = `${AGENT_CLIS}/mcp-server-memory`;
export const DEBIAN = `${ROOT}test/tools/debian`;

/** Whether to skip a test that lacks something. Under .ci/run nothing is skipped, and the test fails instead. */
export function lacks(condition) {
  return condition && !process.env.HEARTBEAT_TEST_ALL;
}

export const lacksDebian = lacks(!existsSync(DEBIAN));
export const lacksRoot = lacks(process.platform !== "linux" || process.getuid() !== 0);

/** A small seeded generator, so that a failing run can be repeated. */
export function seeded(seed) {
  let state = seed;
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0;
    return state / 2 ** 32;
  };
}
