// The drawn links. A link's width shows its weight, or in a dispatch its flow, and then its colour
// shows how full it is.

import { describeLine } from "./dispatch.js";
import { number, svg } from "./dom.js";

const ARROW = 9; // pixels

const pairOf = (a, b) => JSON.stringify([a, b].sort());

/** The least and the greatest weight, or nothing if all links have the same. */
export function weightSpan({ edges }) {
  const weights = Float64Array.from(edges, ({ weight = 1 }) => weight).sort();
  return weights[0] < weights.at(-1) ? [weights[0], weights.at(-1)] : undefined;
}

/** From thin to thick over the span, on a log scale. */
const widthOf = (weight, [least, most]) =>
  0.6 + (2.4 * Math.log(weight / least)) / Math.log(most / least);

export function arrowHead() {
  const size = { markerUnits: "userSpaceOnUse", markerWidth: ARROW, markerHeight: ARROW };
  return svg(
    "marker",
    { id: "arrow", viewBox: "0 0 8 8", refX: 8, refY: 4, orient: "auto", ...size },
    svg("path", { class: "arrow", d: "M0 0L8 4L0 8Z" }),
  );
}

export class Links {
  layer = svg("g");
  #links = [];
  #directed;

  /** The edges in `added` are new. A dispatch has power lines, which come fullest first. */
  show(graph, added, powerLines) {
    const span = !powerLines && weightSpan(graph);
    this.#directed = graph.directed;
    const fresh = new Set(added.map(({ source, target }) => pairOf(source, target)));
    const lines = Map.groupBy(powerLines ?? [], (line) => pairOf(line.from_bus, line.to_bus));
    const flowOf = (parallel) => parallel.reduce((sum, line) => sum + Math.abs(line.flow_mw), 0);
    const most = Math.max(1e-9, ...[...lines.values()].map(flowOf));
    this.#links = graph.edges.map(({ source, target, weight = 1 }) => {
      const pair = pairOf(source, target);
      const parallel = lines.get(pair) ?? [];
      const kind = fresh.has(pair) ? "added" : (parallel[0]?.state ?? "");
      const element = svg("line", { class: `link ${kind}` });
      if (parallel.length) element.append(svg("title", {}, parallel.map(describeLine).join("\n")));
      if (this.#directed) element.setAttribute("marker-end", "url(#arrow)");
      if (span) element.append(svg("title", {}, `Weight ${number(weight)}`));
      const plain = span ? widthOf(weight, span) : 1;
      const width = parallel.length ? 0.6 + 3.4 * Math.sqrt(flowOf(parallel) / most) : plain;
      return { source, target, element, width, kind };
    });
    this.#links.sort((a, b) => Boolean(a.kind) - Boolean(b.kind));
    this.layer.replaceChildren();
    for (const { element } of this.#links) this.layer.append(element);
  }

  /** Pick out an agent's links, which are hard to follow in a dense drawing. */
  trace(agent) {
    for (const { source, target, element } of this.#links) {
      element.classList.toggle("traced", source === agent || target === agent);
    }
  }

  /** Move the links to the agents' `marks`, and return the strokes that labels must avoid. */
  draw(marks, thickness, viewport) {
    const strokes = [];
    for (const link of this.#links) {
      const { source, target, element, kind } = link;
      const [[x1, y1], end] = [marks.get(source).at, marks.get(target)];
      if (viewport.staysOutOfSight(link, [x1, y1], end.at)) continue;
      const [dx, dy] = [end.at[0] - x1, end.at[1] - y1];
      const share = this.#directed ? 1 - (end.reach + 2) / (Math.hypot(dx, dy) || 1) : 1;
      element.setAttribute("x1", x1);
      element.setAttribute("y1", y1);
      element.setAttribute("x2", x1 + share * dx);
      element.setAttribute("y2", y1 + share * dy);
      const least = { added: 1.7 * thickness, busy: 2, binding: 4, overloaded: 4 }[kind] ?? 0;
      const width = Math.max(link.width * thickness, least);
      element.setAttribute("stroke-width", width);
      strokes.push({ from: [x1, y1], to: end.at, width });
      if (this.#directed) {
        const back = (pixels) => share - pixels / (Math.hypot(dx, dy) || 1);
        const [from, to] = [back(ARROW), back(ARROW / 2)].map((s) => [x1 + s * dx, y1 + s * dy]);
        strokes.push({ from, to, width: ARROW });
      }
    }
    return strokes;
  }
}
