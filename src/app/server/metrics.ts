import { Gauge, Registry } from "prom-client";
import type { StatusReport } from "../../queue/views/views.js";

type Sample = [labels: Record<string, string>, value: number];

/** The status in Prometheus's text format. */
export function metricsOf(status: StatusReport): Promise<string> {
  const registry = new Registry();
  const gauge = (name: string, help: string, value: number | Sample[]): void => {
    const samples: Sample[] = typeof value === "number" ? [[{}, value]] : value;
    const metric = new Gauge({
      name: `heartbeat_${name}`,
      help,
      labelNames: Object.keys(samples[0]?.[0] ?? { none: "" }),
      registers: [registry],
    });
    for (const [labels, amount] of samples) metric.set(labels, amount);
  };
  const { spend } = status;
  gauge("healthy", "1 when the status is healthy.", Number(status.healthy));
  gauge("paused", "1 while paused.", Number(status.paused !== null));
  gauge("last_pulse_timestamp_seconds", "When the last pulse began.", Date.parse(status.lastPulse ?? "") / 1000 || 0);
  gauge(
    "items",
    "Items in the file.",
    Object.entries(status.queue).map(([name, amount]) => [{ status: name }, amount]),
  );
  gauge("findings_waiting", "Findings that wait for triage.", status.spooled);
  gauge("messages_waiting", "Messages in the outbox.", status.unsent);
  gauge(
    "predicate_broken",
    "1 while a predicate is broken.",
    status.predicates.map(({ name, state }) => [{ predicate: name }, Number(state === "broken")]),
  );
  gauge(
    "spent_dollars",
    "Spent in the current window.",
    spend.map(({ window, spent }) => [{ window }, spent]),
  );
  gauge(
    "budget_dollars",
    "The window's budget.",
    spend.flatMap(({ window, budget }): Sample[] => (budget === null ? [] : [[{ window }, budget]])),
  );
  gauge(
    "model_calls",
    "Calls in the current window.",
    spend.map(({ window, calls }) => [{ window }, calls]),
  );
  return registry.metrics();
}
