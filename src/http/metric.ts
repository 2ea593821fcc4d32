/** The form in which metrics are listed, and Prometheus's text for them. */
import { Counter, Gauge, Registry } from "prom-client";

export type Value = number | boolean | null | undefined;
export type Labels = Record<string, string>;
export type Sample = [Labels, Value];

/** A name that ends in _total is a counter's. An unknown value gives no sample. Equal labels add up. */
export type Metric = [name: string, help: string, samples: Value | Sample[]];

export function registryOf(metrics: Metric[]): Registry {
  const registry = new Registry();
  for (const [name, help, given] of metrics) {
    const all: Sample[] = Array.isArray(given) ? given : [[{}, given]];
    const samples = all.filter(([, value]) => value !== null && value !== undefined);
    if (samples.length === 0) continue;
    const labelNames = Object.keys(samples[0]![0]);
    const options = { name: `pathlet_${name}`, help, labelNames, registers: [registry] };
    const metric = name.endsWith("_total") ? new Counter(options) : new Gauge(options);
    for (const [labels, value] of samples) metric.inc(labels, Number(value));
  }
  return registry;
}
