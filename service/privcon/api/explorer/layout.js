// Placing agents so that distance on the page follows distance in hops (stress majorisation).

const SWEEPS = 120;
const SPREADING_SWEEPS = 60;

function hopDistances(graph) {
  const place = new Map(graph.nodes.map((agent, n) => [agent, n]));
  const neighbours = graph.nodes.map(() => []);
  for (const { source, target } of graph.edges) {
    neighbours[place.get(source)].push(place.get(target));
    neighbours[place.get(target)].push(place.get(source));
  }
  const apart = Math.sqrt(neighbours.length) + 1; // for agents with no path between them
  return neighbours.map((_, start) => {
    const hops = new Map([[start, 0]]);
    for (const [agent, count] of hops) {
      for (const next of neighbours[agent]) if (!hops.has(next)) hops.set(next, count + 1);
    }
    return neighbours.map((_, other) => hops.get(other) ?? apart);
  });
}

/** A start that untangles well: each axis is the difference of distances to two far agents. */
function startingPoints(hops) {
  const farthest = (...from) => {
    const remoteness = hops.map((row) => Math.min(...from.map((pivot) => row[pivot])));
    return remoteness.indexOf(Math.max(...remoteness));
  };
  const a = farthest(0);
  const b = farthest(a);
  const c = farthest(a, b);
  const d = farthest(c);
  return hops.map((row, n) => [
    (row[a] - row[b]) / 2 + Math.cos(2.4 * n) / 4,
    (row[c] - row[d]) / 2 + Math.sin(2.4 * n) / 4,
  ]);
}

function relax(points, hops) {
  points.forEach((point, n) => {
    let [x, y, total] = [0, 0, 0];
    points.forEach((other, m) => {
      if (m === n) return;
      const [dx, dy] = [point[0] - other[0], point[1] - other[1]];
      const stretch = hops[n][m] / (Math.sqrt(dx * dx + dy * dy) || 1);
      const weight = 1 / (hops[n][m] * hops[n][m]);
      x += weight * (other[0] + stretch * dx);
      y += weight * (other[1] + stretch * dy);
      total += weight;
    });
    if (total) [point[0], point[1]] = [x / total, y / total];
  });
}

/** Turn the longest direction horizontal. */
function levelled(points) {
  const mean = (of) => points.reduce((sum, point) => sum + of(point), 0) / points.length;
  const [cx, cy] = [mean(([x]) => x), mean(([, y]) => y)];
  const skew = mean(([x, y]) => 2 * (x - cx) * (y - cy));
  const angle =
    Math.atan2(
      skew,
      mean(([x, y]) => (x - cx) ** 2 - (y - cy) ** 2),
    ) / 2;
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  return points.map(([x, y]) => [x * cos + y * sin, y * cos - x * sin]);
}

function pushApart(points, gap) {
  points.forEach((point, n) => {
    for (const other of points.slice(0, n)) {
      const [dx, dy] = [point[0] - other[0], point[1] - other[1]];
      const distance = Math.sqrt(dx * dx + dy * dy);
      if (distance >= gap) continue;
      const push = (gap - distance) / (2 * distance || 1);
      [point[0], point[1]] = [point[0] + push * dx, point[1] + push * dy];
      [other[0], other[1]] = [other[0] - push * dx, other[1] - push * dy];
    }
  });
}

/** A point for each agent within `size`, `margin` from its sides and about `gap` apart. */
export function layout(graph, size, margin, gap) {
  const hops = hopDistances(graph);
  const rough = startingPoints(hops);
  for (let sweep = 0; sweep < SWEEPS; sweep++) relax(rough, hops);
  const points = levelled(rough);
  const spans = size.map((_, axis) => {
    const values = points.map((point) => point[axis]);
    return [Math.min(...values), Math.max(...values)];
  });
  const fits = spans.map(
    ([low, high], axis) => (size[axis] - 2 * margin) / Math.max(high - low, 1),
  );
  for (const point of points) {
    spans.forEach(([low, high], axis) => {
      const scale = Math.min(fits[axis], 1.8 * Math.min(...fits));
      point[axis] = size[axis] / 2 + scale * (point[axis] - (low + high) / 2);
    });
  }
  for (let sweep = 0; sweep < SPREADING_SWEEPS; sweep++) {
    pushApart(points, gap);
    for (const point of points) {
      size.forEach((side, axis) => {
        point[axis] = Math.min(Math.max(point[axis], margin), side - margin);
      });
    }
  }
  return new Map(graph.nodes.map((agent, n) => [agent, points[n]]));
}
