export interface Address {
  /** Empty for every interface. */
  readonly host: string;
  /** 0 for any that is free. */
  readonly port: number;
}

/** Takes `host:port`, `[::1]:port` or `:port`. */
export function parseAddress(text: string): Address | undefined {
  const [, bracketed, plain, port] = (/^(?:\[([^\]]+)\]|([^:/\s]*)):(\d{1,5})$/.exec(text) ?? []) as (
    string | undefined
  )[];
  return port === undefined || Number(port) > 65_535
    ? undefined
    : { host: bracketed ?? plain ?? "", port: Number(port) };
}

export function formatAddress({ host, port }: Address): string {
  return `${host.includes(":") ? `[${host}]` : host}:${port}`;
}

export function isLoopback({ host }: Address): boolean {
  return /^(localhost|127(\.\d+){3}|::1)$/i.test(host);
}
