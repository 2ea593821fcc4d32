/** `<count-chart>`: a step for each count. Its data is an attribute, so an update only has to change that. */
import { element } from "./dom.js";
import uPlot from "./uplot.js";
import { count, exactly } from "./words.js";

export interface Series {
  name: string;
  times: number[];
  counts: number[];
}

const HEIGHT = 220;
const COLOURS = 6;
const darkMode = matchMedia("(prefers-color-scheme: dark)");

/** "2026-01-31T12:34:56Z", cut to what tells one tick from the next. */
function tickLabel(time: number, secondsApart: number): string {
  if (!Number.isInteger(time)) return "";
  const [from, to] = secondsApart >= 86_400 ? [5, 10] : secondsApart >= 60 ? [11, 16] : [11, 19];
  return exactly(time).slice(from, to);
}

class CountChart extends HTMLElement {
  static observedAttributes = ["data-series"];
  readonly #frame = element("div", "");
  readonly #resizes = new ResizeObserver(() => this.#plot?.setSize(this.#size()));
  readonly #recolour = (): void => this.#plot?.redraw(false, true);
  #plot: uPlot | undefined;
  #names = "";

  constructor() {
    super();
    const sheet = element("link", { rel: "stylesheet", href: "web/uplot.css" });
    this.attachShadow({ mode: "open" }).append(sheet, this.#frame);
  }

  connectedCallback(): void {
    this.#resizes.observe(this);
    darkMode.addEventListener("change", this.#recolour);
    this.attributeChangedCallback();
  }

  disconnectedCallback(): void {
    this.#resizes.disconnect();
    darkMode.removeEventListener("change", this.#recolour);
    this.#plot?.destroy();
    this.#plot = undefined;
  }

  attributeChangedCallback(): void {
    if (!this.isConnected) return;
    const all = JSON.parse(this.dataset.series ?? "[]") as Series[];
    const data = uPlot.join(all.map(({ times, counts }) => [times, counts]));
    const names = all.map(({ name }) => name);
    if (this.#plot && this.#names === names.join()) {
      this.#plot.setData(data);
      return;
    }
    this.#plot?.destroy();
    this.#names = names.join();
    this.#plot = new uPlot(this.#options(names), data, this.#frame);
  }

  #size(): { width: number; height: number } {
    return { width: this.clientWidth, height: HEIGHT };
  }

  #options(names: readonly string[]): uPlot.Options {
    const colour = (name: string) => (): string => getComputedStyle(this).getPropertyValue(name);
    const lines = { stroke: colour("--line"), width: 1 };
    const axis = { stroke: colour("--quiet"), grid: lines, ticks: lines };
    const series = names.map(
      (label, i): uPlot.Series => ({
        label,
        stroke: colour(`--series-${i % COLOURS}`),
        width: 2,
        paths: uPlot.paths.stepped?.({ align: 1 }),
        points: { show: false },
        // Until the pointer is on the chart, the legend has the latest counts.
        value(plot, value, index, place) {
          const shown = place === null ? plot.data[index]?.at(-1) : value;
          return typeof shown === "number" ? count(shown) : "–";
        },
      }),
    );
    return {
      ...this.#size(),
      padding: [10, 30, 0, 0],
      tzDate: (time) => uPlot.tzDate(new Date(time * 1000), "Etc/UTC"),
      cursor: { drag: { x: false } },
      scales: { y: { range: (_plot, _least, most) => [0, Math.max(1, 1.05 * most)] } },
      series: [
        { label: "Time, in UTC", value: (_plot, time) => (time ? exactly(time) : "now") },
        ...series,
      ],
      axes: [
        {
          ...axis,
          space: 80,
          values: (_plot, ticks, _axis, _space, apart) => ticks.map((it) => tickLabel(it, apart)),
        },
        {
          ...axis,
          size: 68,
          values: (_plot, ticks) => ticks.map((it) => (Number.isInteger(it) ? count(it) : "")),
        },
      ],
    };
  }
}

customElements.define("count-chart", CountChart);

export function countChart(series: readonly Series[], description: string): HTMLElement {
  const chart = document.createElement("count-chart");
  chart.id = "count-chart";
  chart.role = "img";
  chart.ariaLabel = description;
  chart.dataset.series = JSON.stringify(series);
  return chart;
}
