import type { Endpoint } from "../route.js";

export const metricsEndpoint: Endpoint = {
  method: "GET",
  path: "/metrics",
  summary: "This server's metrics, in Prometheus's text format.",
  handle: async ({ services }) => (await import("../monitoring/metrics.js")).metricsReply(services),
};
