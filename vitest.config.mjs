import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    exclude: ["**/node_modules/**", "test/tools/**"],
    // No test asserts a speed. These only end one that hangs.
    testTimeout: 600_000,
    hookTimeout: 600_000,
    maxWorkers: 3,
    expect: { requireAssertions: true, poll: { timeout: 60_000, interval: 50 } },
  },
});
