import { defineConfig } from "vitest/config";

export default defineConfig({
  test: {
    setupFiles: ["test/support/setup.ts"],
    // These only catch a hang. No test measures time.
    testTimeout: 240_000,
    hookTimeout: 60_000,
    maxWorkers: "100%",
    projects: [
      {
        extends: true,
        test: {
          name: "own",
          include: ["test/**/*.test.ts"],
          exclude: [
            "test/real-data/**",
            "test/kafka/**",
            "test/s3/**",
            "test/interop/**",
            "test/console/**",
            "test/cluster/**",
            "test/package/installed/**",
          ],
        },
      },
      { extends: true, test: { name: "real-data", include: ["test/real-data/*.test.ts"] } },
      { extends: true, test: { name: "kafka", include: ["test/kafka/*.test.ts"] } },
      { extends: true, test: { name: "s3", include: ["test/s3/*.test.ts"] } },
      { extends: true, test: { name: "console", include: ["test/console/*.test.ts"], fileParallelism: false } },
      { extends: true, test: { name: "cluster", include: ["test/cluster/*.test.ts"], fileParallelism: false } },
      { extends: true, test: { name: "cluster-accept", include: ["test/cluster/accept/*.test.ts"] } },
      {
        extends: true,
        test: {
          name: "package",
          include: ["test/package/installed/*.test.ts"],
          testTimeout: 900_000,
          hookTimeout: 600_000,
        },
      },
      { extends: true, test: { name: "interop", include: ["test/interop/*.test.ts"] } },
    ],
  },
});
