#!/usr/bin/env node
import { codeOf } from "../errors.js";
import { run } from "./run.js";

// As in `dvid repos list | head -1`: the reader has what it wanted.
process.stdout.on("error", (error) => {
  if (codeOf(error) !== "EPIPE") throw error;
});

process.exitCode = await run(process.argv.slice(2), process);
