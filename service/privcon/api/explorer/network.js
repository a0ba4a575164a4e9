// The drawn network. Status shows in shape as well as colour, and hidden agents are dashed.

import { byId, clipped, html, svg } from "./dom.js";
import { layout } from "./layout.js";

export const MOST_DRAWN = 500;
const WIDTH = 720;
const KEY_MOVES = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 };

function outline(status, r) {
  if (status === "attacker") return `M0 ${-1.35 * r}L${1.35 * r} 0L0 ${1.35 * r}L${-1.35 * r} 0Z`;
  if (status === "exposed") return `M${-r} ${-r}H${r}V${r}H${-r}Z`;
  return `M${-r} 0a${r} ${r} 0 1 0 ${2 * r} 0a${r} ${r} 0 1 0 ${-2 * r} 0Z`;
}

export function drawLegend() {
  const item = (mark, text) =>
    html("li", {}, svg("svg", { viewBox: "-11 -11 22 22", "aria-hidden": true }, mark), text);
  const shape = (status, classes = status) =>
    svg("g", { class: classes }, svg("path", { class: "shape", d: outline(status, 7) }));
  byId("legend").append(
    item(shape("attacker"), "attacker"),
    item(shape("exposed"), "exposed"),
    item(shape("protected"), "protected"),
    item(shape("protected", "protected unheard"), "dashed: hidden from the attacker"),
    item(svg("line", { class: "link added", x1: -10, x2: 10 }), "new link"),
  );
}

export class NetworkView {
  #agents = new Map();
  #links = svg("g");
  #points = new Map();
  #radius;

  /** `onToggle` and `onInspect` are called with an agent's id. */
  constructor(graph, onToggle, onInspect) {
    const count = graph.nodes.length;
    if (count > MOST_DRAWN) {
      const note = `Networks of more than ${MOST_DRAWN} agents are listed, not drawn.`;
      byId("network").replaceChildren(html("p", { class: "note" }, note));
      return;
    }
    const height = count > 20 ? 560 : 300;
    const inside = graph.nodes.every((agent) => agent.length <= 3);
    const r = (this.#radius = Math.min(19, Math.max(5, (inside ? 112 : 64) / Math.sqrt(count))));
    this.#points = layout(
      graph,
      [WIDTH, height],
      inside ? 1.8 * r : 42,
      (inside ? 2.8 : Math.min(6, 100 / r)) * r,
    );
    for (const [agent, [x, y]] of this.#points) {
      const label = inside
        ? svg("text", { "font-size": r }, agent)
        : svg(
            "text",
            { class: "outside", y: 1.3 * r + 6, "font-size": Math.min(1.2 * r, 12) },
            clipped(agent, 12),
          );
      const element = svg(
        "g",
        { transform: `translate(${x} ${y})`, role: "button", tabindex: this.#agents.size ? -1 : 0 },
        svg("circle", { class: "halo", r: 1.6 * r }),
        svg("path", { class: "shape" }),
        label,
      );
      element.addEventListener("click", () => onToggle(agent));
      element.addEventListener("pointerenter", () => onInspect(agent));
      element.addEventListener("focus", () => {
        for (const other of this.#agents.values()) other.tabIndex = other === element ? 0 : -1;
        onInspect(agent);
      });
      element.addEventListener("keydown", (event) => {
        if (event.key in KEY_MOVES) {
          const next = (graph.nodes.indexOf(agent) + KEY_MOVES[event.key] + count) % count;
          this.#agents.get(graph.nodes[next]).focus();
        } else if (event.key === "Enter" || event.key === " ") onToggle(agent);
        else return;
        event.preventDefault();
      });
      this.#agents.set(agent, element);
    }
    const arrow = svg(
      "marker",
      {
        id: "arrow",
        viewBox: "0 0 8 8",
        refX: 8,
        refY: 4,
        markerWidth: 7,
        markerHeight: 7,
        orient: "auto",
      },
      svg("path", { class: "arrow", d: "M0 0L8 4L0 8Z" }),
    );
    const attributes = { viewBox: `0 0 ${WIDTH} ${height}`, role: "group", "aria-label": "Agents" };
    byId("network").replaceChildren(
      svg("svg", attributes, arrow, this.#links, [...this.#agents.values()]),
    );
  }

  showLinks(graph, added) {
    if (!this.#points.size) return;
    const ends = ({ source, target }) => JSON.stringify([source, target].sort());
    const fresh = new Set(added.map(ends));
    this.#links.replaceChildren();
    for (const edge of graph.edges) {
      const [[x1, y1], [x, y]] = [edge.source, edge.target].map((end) => this.#points.get(end));
      const share =
        1 - (graph.directed ? (1.2 * this.#radius) / (Math.hypot(x - x1, y - y1) || 1) : 0);
      const line = svg("line", { x1, y1, x2: x1 + share * (x - x1), y2: y1 + share * (y - y1) });
      line.setAttribute("class", fresh.has(ends(edge)) ? "link added" : "link");
      if (graph.directed) line.setAttribute("marker-end", "url(#arrow)");
      this.#links.append(line);
    }
  }

  /** `standing` gives an agent's `status`, whether it is `hidden`, and a `sentence` about it. */
  showVerdict(standing) {
    for (const [agent, element] of this.#agents) {
      const { status, hidden, sentence } = standing(agent);
      element.setAttribute("class", `agent ${status}${hidden ? " unheard" : ""}`);
      element.setAttribute("aria-label", sentence);
      element.setAttribute("aria-pressed", status === "attacker");
      element.querySelector(".shape").setAttribute("d", outline(status, this.#radius));
    }
  }
}
