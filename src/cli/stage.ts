const COUNT = new Intl.NumberFormat("en-US");
const RATE = new Intl.NumberFormat("en-US", { maximumSignificantDigits: 3 });

/** One stage of a long job, and the line that tells how far it is. */
export class Stage {
  constructor(
    private readonly what: string,
    private readonly doneBefore: number,
    private readonly beganAt: number = Date.now(),
  ) {}

  line(done: number, total?: number, now: number = Date.now()): string {
    const start = `${this.what}: ${COUNT.format(done)}`;
    if (done === total) return start;
    const share = total ? ` of ${COUNT.format(total)} (${Math.floor((100 * done) / total)}%)` : "";
    const rate = (1000 * (done - this.doneBefore)) / (now - this.beganAt);
    if (!(rate > 0 && rate < Infinity)) return start + share;
    return `${start}${share}, ${RATE.format(rate)} a second${total ? `, ${duration((total - done) / rate)} left` : ""}`;
  }
}

function duration(seconds: number): string {
  if (seconds < 100) return `${Math.ceil(seconds)} s`;
  const minutes = Math.ceil(seconds / 60);
  return minutes < 100 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
}
