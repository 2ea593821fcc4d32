export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

/** A row of the report from pairs of figures, ours first. */
export function row(work, peer, unit, pairs, note) {
  const [ours, theirs] = [0, 1].map((side) => median(pairs.map((pair) => pair[side])));
  return { work, peer, ours, theirs, ratio: median(pairs.map(([a, b]) => a / b)), unit, note };
}

export function formatRow({ work, peer, ours, theirs, ratio, unit, note = "" }) {
  const figure = (value) =>
    Number(value.toPrecision(3)).toLocaleString("en", { maximumFractionDigits: 6 });
  const against = peer ? [peer, `${figure(theirs)} ${unit}`, figure(ratio)] : ["", "", ""];
  return `| ${[work, `${figure(ours)} ${unit}`, ...against, note].join(" | ")} |`;
}

export const heading =
  "| Work | Pathlet | Against | Theirs | Ratio | Note |\n|---|---|---|---|---|---|";
