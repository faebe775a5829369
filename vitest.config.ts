import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    include: ["test/**/*.test.ts"],
    setupFiles: ["test/support/setup.ts"],
    // These only catch a hang. No test measures time.
    testTimeout: 120_000,
    hookTimeout: 60_000,
  },
});
