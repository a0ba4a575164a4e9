// Line charts, and bars between limits.

import { clipped, html, number, svg } from "./dom.js";

export const COLOURS = ["#1f6fb2", "#c2410c", "#15803d", "#8e44ad", "#a16207", "#0e8a8a"];
export const FAINT = "#9aa7b3";

/** A function from values to positions, with round `ticks` inside the values' range. */
function axis(values, from, to) {
  let [low, high] = values.reduce(
    ([a, b], v) => [Math.min(a, v), Math.max(b, v)],
    [Infinity, -Infinity],
  );
  if (high - low <= 1e-9 * Math.abs(high))
    [low, high] = [low - 1 - Math.abs(low) / 9, high + 1 + Math.abs(low) / 9];
  const power = 10 ** Math.floor(Math.log10((high - low) / 5));
  const step = power * [1, 2, 5, 10].find((times) => (high - low) / (times * power) <= 6);
  const first = Math.ceil(low / step);
  const ticks = Array.from(
    { length: Math.floor(high / step) - first + 1 },
    (_, n) => (first + n) * step,
  );
  return Object.assign((value) => from + ((to - from) * (value - low)) / (high - low), { ticks });
}

/** Curves are `{values, colour, style?, label?}` over `steps`. `span` adds values to the y range. */
export function lineChart(title, steps, curves, { span = [], width = 340 } = {}) {
  const height = 220;
  const x = axis(steps, 48, width - 14);
  const y = axis([...span, ...curves.flatMap((curve) => curve.values)], height - 34, 8);
  const path = ({ values, colour, style = "" }) =>
    svg("polyline", {
      class: `curve ${style}`,
      stroke: colour,
      points: values
        .map((value, n) => `${x(steps[n]).toFixed(1)},${y(value).toFixed(1)}`)
        .join(" "),
    });
  const chart = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title },
    y.ticks.flatMap((tick) => [
      svg("line", { class: "grid", x1: 48, x2: width - 14, y1: y(tick), y2: y(tick) }),
      svg("text", { x: 43, y: y(tick) + 4, "text-anchor": "end" }, number(tick)),
    ]),
    x.ticks.map((tick) =>
      svg("text", { x: x(tick), y: height - 18, "text-anchor": "middle" }, number(tick)),
    ),
    svg("text", { x: (width + 34) / 2, y: height - 3, "text-anchor": "middle" }, "step"),
    curves.map(path),
  );
  const key = ({ colour, style = "", label }) => {
    const sample = svg("path", { class: `curve ${style}`, stroke: colour, d: "M0 11H22" });
    return html(
      "li",
      {},
      svg("svg", { viewBox: "0 0 22 22", "aria-hidden": true }, sample),
      clipped(label, 16),
    );
  };
  const legend = html("ul", { class: "legend" }, curves.filter((curve) => curve.label).map(key));
  return html("figure", {}, html("figcaption", {}, title), chart, legend);
}

/** Bars are `{label, value, lower?, upper?}`. A missing limit runs off the chart. */
export function limitChart(title, bars) {
  const [width, left, right, row] = [680, 120, 560, 20];
  const size = Math.max(1e-9, ...bars.map((bar) => Math.abs(bar.value)));
  const near = (limit) => limit !== undefined && Math.abs(limit) <= 10 * size;
  const x = axis(
    [0, ...bars.flatMap((bar) => [bar.value, bar.lower, bar.upper].filter(near))],
    left,
    right,
  );
  const height = row * bars.length + 24;
  const draw = ({ label, value, lower, upper }, n) => {
    const y = 22 + row * n;
    const [start, end] = [near(lower) ? x(lower) : left - 4, near(upper) ? x(upper) : right + 4];
    const at = (limit) => Math.abs(value - limit) <= 1e-6 * size;
    const bound = (at(upper) && " at max") || (at(lower) && " at min") || "";
    return svg(
      "g",
      { class: "unit" },
      svg("title", {}, `${label}: limits ${lower ?? "none"} to ${upper ?? "none"} MW`),
      svg("text", { x: left - 10, y: y + 11, "text-anchor": "end" }, clipped(label, 18)),
      svg("rect", { class: "range", x: start, y, width: end - start, height: 14 }),
      svg("rect", {
        class: "output",
        x: Math.min(x(0), x(value)),
        y: y + 3,
        width: Math.abs(x(value) - x(0)),
        height: 8,
      }),
      [lower, upper]
        .filter(near)
        .map((limit) =>
          svg("line", { class: "limit", x1: x(limit), x2: x(limit), y1: y, y2: y + 14 }),
        ),
      svg(
        "text",
        { x: right + 12, y: y + 11 },
        `${number(Math.abs(value) < 1e-6 * size ? 0 : value)}${bound}`,
      ),
    );
  };
  const ticks = x.ticks.flatMap((tick) => [
    svg("line", { class: "grid", x1: x(tick), x2: x(tick), y1: 16, y2: height }),
    svg("text", { x: x(tick), y: 11, "text-anchor": "middle" }, number(tick)),
  ]);
  const chart = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "group", "aria-label": title },
    ticks,
    bars.map(draw),
  );
  return html("figure", {}, html("figcaption", {}, title), chart);
}
