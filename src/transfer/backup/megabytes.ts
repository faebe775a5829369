import type { Reporter } from "../reporter.js";

/** A stage's progress, in a unit that reads well. */
export class Megabytes {
  private bytes = 0;

  constructor(
    private readonly reporter: Reporter,
    private readonly what: string,
    private readonly totalBytes?: number,
  ) {
    this.add(0);
  }

  add(bytes: number): void {
    const done = Math.floor((this.bytes += bytes) / 1e6);
    // The total is an estimate, and reaching it would end the stage.
    this.reporter.progress(this.what, done, this.totalBytes && Math.max(Math.ceil(this.totalBytes / 1e6), done + 1));
  }

  end(): void {
    const done = Math.ceil(this.bytes / 1e6);
    this.reporter.progress(this.what, done, done);
  }
}
