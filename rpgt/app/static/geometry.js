// Shapes and curves on the canvas. A node has x, y, half sizes w and h, and a status.

const isRound = (node) => node.status !== "failed" && node.status !== "down";
const distance = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

/** The papers' shapes around words of this half size: a circle, an oval, an octagon or a box. */
export function sized(status, w, h) {
  if (status === "failed") return { w: Math.max(w + 10, 27), h: Math.max(h + 7, 21) };
  if (status === "down") return { w: Math.max(w + 14, 28), h: Math.max(h + 10, 24) };
  const stretch = status === "reduced" ? 1.5 : 1;
  const radius = Math.max(Math.hypot(w / stretch, h) + 3, 24);
  return { w: radius * stretch, h: radius };
}

export function shapePath(node, margin = 0) {
  const [w, h] = [node.w + margin, node.h + margin];
  if (isRound(node)) return `M${-w} 0a${w} ${h} 0 1 0 ${2 * w} 0a${w} ${h} 0 1 0 ${-2 * w} 0z`;
  const c = node.status === "down" ? 12 : 0;
  return `M${c - w} ${-h}H${w - c}L${w} ${c - h}V${h - c}L${w - c} ${h}H${c - w}L${-w} ${h - c}V${c - h}z`;
}

/** A node may have a `tag`, with half sizes of w and h, on the middle of its top edge. */
function tagHolds({ x, y, h, tag }, point, margin) {
  if (!tag) return false;
  return Math.abs(point.x - x) < tag.w + margin && Math.abs(point.y - (y - h)) < tag.h + margin;
}

/** A tag counts as a part of its node, so that it does not hide the head of an arrow. */
export function holds(node, point, margin = 0) {
  if (tagHolds(node, point, margin)) return true;
  const [x, y] = [Math.abs(point.x - node.x) / (node.w + margin), Math.abs(point.y - node.y) / (node.h + margin)];
  return isRound(node) ? Math.hypot(x, y) < 1 : Math.max(x, y) < 1;
}

function cubic([a, b, c, d], count) {
  return Array.from({ length: count + 1 }, (_, index) => {
    const [t, s] = [index / count, 1 - index / count];
    const mix = (key) => s ** 3 * a[key] + 3 * s * s * t * b[key] + 3 * s * t * t * c[key] + t ** 3 * d[key];
    return { x: mix("x"), y: mix("y") };
  });
}

/** The control points of the curves that an arc might take, each with a cost. */
function options(from, to, company) {
  if (from === to) {
    const toward = (turn, reach) => ({ x: from.x + reach * Math.cos(turn), y: from.y + reach * Math.sin(turn) });
    return Array.from({ length: 8 }, (_, k) => {
      const [turn, reach] = [((k - 2) * Math.PI) / 4, 1.5 * (Math.max(from.w, from.h) + 36)];
      return [[from, toward(turn - 0.5, reach), toward(turn + 0.5, reach), from], k / 50];
    });
  }
  const [dx, dy, length] = [to.x - from.x, to.y - from.y, distance(from, to) || 1];
  const bends = [22, 46, 74, 110, 160, 220].flatMap((bend) => [bend, -bend]);
  return (company > 1 ? bends : [0, ...bends]).map((bend) => {
    const at = (t) => ({ x: from.x + t * dx + (bend * dy) / length, y: from.y + t * dy - (bend * dx) / length });
    return [[from, at(0.3), at(0.7), to], Math.abs(bend) / 150 + (bend < 0 ? 0.1 : 0)];
  });
}

const cell = (point) => Math.round(point.x / 9) * 100003 + Math.round(point.y / 9);

/** Gives each arc the `points` of its least bent curve that is clear of the states and of other arcs. */
export function route(nodes, arcs) {
  const taken = new Set();
  const span = (arc) => distance(arc.source, arc.target) || 1e9;
  for (const arc of [...arcs].sort((a, b) => span(a) - span(b))) {
    const { source, target } = arc;
    const joins = (other) => [other.source, other.target].every((end) => end === source || end === target);
    const company = arcs.filter((other) => other.source !== other.target && joins(other)).length;
    const outside = (point) => !holds(source, point, 2) && !holds(target, point, 2);
    const others = nodes.filter((node) => node !== source && node !== target);
    let best = { cost: Infinity };
    for (const [controls, bend] of options(source, target, company)) {
      if (bend >= best.cost) continue;
      const points = cubic(controls, 40).filter(outside);
      const blocked = others.filter((node) => points.some((point) => holds(node, point, 8))).length;
      const crowded = points.filter((point) => taken.has(cell(point))).length / (points.length || 1);
      const cost = bend + 10 * blocked + 4 * crowded;
      if (cost < best.cost) best = { cost, controls };
    }
    arc.points = cubic(best.controls, 160).filter(outside);
    if (arc.points.length < 4) arc.points = cubic(best.controls, 8);
    for (const point of arc.points) taken.add(cell(point));
  }
}

/** Gives each arc the place `at` for its label: beside it, and clear of all else where that can be. */
export function placeLabels(nodes, arcs) {
  const boxes = [...nodes];
  const lines = arcs.flatMap((arc) => arc.points.filter((_, index) => index % 4 === 0));
  for (const arc of arcs) {
    const { w, h, points } = arc;
    const spots = [0.5, 0.4, 0.6, 0.3, 0.7, 0.2, 0.8].flatMap((share) => {
      const index = Math.floor(share * (points.length - 2));
      const [a, b] = [points[index], points[index + 1]];
      const [nx, ny] = [(b.y - a.y) / (distance(a, b) || 1), (a.x - b.x) / (distance(a, b) || 1)];
      const reach = Math.abs(nx) * w + Math.abs(ny) * h + 3;
      return [1, -1].map((side) => ({ x: a.x + side * reach * nx, y: a.y + side * reach * ny, w, h }));
    });
    const meets = (spot, box, room) =>
      Math.abs(spot.x - box.x) < w + (box.w ?? 0) + room && Math.abs(spot.y - box.y) < h + (box.h ?? 0) + room;
    const costs = spots.map(
      (spot, index) =>
        20 * boxes.filter((box) => meets(spot, box, 1)).length +
        2 * lines.filter((point) => meets(spot, point, 2)).length +
        index / 20,
    );
    arc.at = spots[costs.indexOf(Math.min(...costs))];
    boxes.push(arc.at);
  }
}

/** The path of a line through some points, and that of its arrowhead. */
export function arrow(points) {
  const tip = points.at(-1);
  const line = points.filter((point, index) => !index || index < points.length / 2 || distance(point, tip) > 9);
  const turn = Math.atan2(tip.y - line.at(-1).y, tip.x - line.at(-1).x);
  const back = (side, size) => `${tip.x - size * Math.cos(turn + side)} ${tip.y - size * Math.sin(turn + side)}`;
  return [
    `M${line.map((point) => `${point.x.toFixed(1)} ${point.y.toFixed(1)}`).join("L")}L${back(0, 9)}`,
    `M${tip.x} ${tip.y}L${back(0.36, 12)}L${back(-0.36, 12)}z`,
  ];
}
