import { defineConfig } from "vitest/config";

const project = (name, include, exclude = []) => ({
  extends: true,
  test: { name, include: [include], exclude: ["**/node_modules/**", "test/tools/**", ...exclude] },
});

export default defineConfig({
  test: {
    // The fast tests need no build and no agent CLI.
    projects: [project("fast", "test/**/*.fast.test.ts"), project("full", "test/**/*.test.ts", ["**/*.fast.test.ts"])],
    setupFiles: ["test/support/lock-order.ts"],
    // No test asserts a speed. These only end one that hangs.
    testTimeout: 600_000,
    hookTimeout: 600_000,
    maxWorkers: 3,
    expect: { requireAssertions: true, poll: { timeout: 60_000, interval: 50 } },
    // Only what runs in the tests' own process is counted, and not the built command that many of them start.
    coverage: {
      include: ["src/**/*.ts"],
      exclude: ["src/app/page/**"],
      reporter: ["text-summary"],
      reportOnFailure: true,
    },
  },
});
