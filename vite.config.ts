import { defineConfig } from "vite";

export default defineConfig({
  root: "src/console",
  // The server may be behind a proxy that gives it a path.
  base: "./",
  logLevel: "warn",
  build: {
    outDir: "../../dist/console",
    emptyOutDir: true,
    assetsDir: "console",
    // The page's policy allows nothing inline.
    assetsInlineLimit: 0,
    target: "es2023",
    cssTarget: ["chrome123", "firefox120", "safari17.5"],
    chunkSizeWarningLimit: 1000,
    license: { fileName: "licenses.md" },
    // The readers in src/formats use Node's Buffer.
    rolldownOptions: { transform: { inject: { Buffer: ["buffer", "Buffer"] } } },
  },
});
