/** Up to this many bytes are read faster on the spot than by a trip through the thread pool, if the disk is quick. */
export const FEW_BYTES = 2 ** 18;
/** A read on the spot holds up its thread, so each that is slow sends reads to the pool for a multiple of its time. */
const SLOW_READ = { ms: 0.5, penalty: 20 };

/** Learns whether a disk is quick. */
export class OnTheSpot {
  private slowUntil = 0;

  /** Undefined if the read is not tried, because the disk has been slow. */
  attempt<T>(read: () => T): T | undefined {
    const began = performance.now();
    if (began < this.slowUntil) return undefined;
    try {
      return read();
    } finally {
      const ms = performance.now() - began;
      if (ms > SLOW_READ.ms) this.slowUntil = began + SLOW_READ.penalty * ms;
    }
  }
}
