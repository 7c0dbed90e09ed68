// Shapes in screen pixels. A view puts the data's (x, y) at (left + x * scale, bottom - y * scale).
// A path is a flat list: x, y, x, y, ...

// Those of the shapes whose boxes reach into a rectangle of the screen.
function within(shapes, candidates, view, left, top, right, bottom) {
  const west = (left - view.left) / view.scale, east = (right - view.left) / view.scale;
  const south = (view.bottom - bottom) / view.scale, north = (view.bottom - top) / view.scale;
  const boxes = shapes.boxes;
  return candidates.filter(
    (s) => boxes[4 * s] <= east && boxes[4 * s + 2] >= west && boxes[4 * s + 1] <= north && boxes[4 * s + 3] >= south,
  );
}

// The shape's path, without vertices too close to tell apart, moved to its right by `offset` pixels.
function pathOf(shapes, shape, view, offset = 0) {
  const path = [], last = shapes.first[shape + 1] - 1, least = Math.max(1.5, Math.abs(offset));
  for (let vertex = shapes.first[shape]; vertex <= last; vertex++) {
    const x = view.left + shapes.xy[2 * vertex] * view.scale;
    const y = view.bottom - shapes.xy[2 * vertex + 1] * view.scale;
    const close = Math.abs(x - path[path.length - 2]) + Math.abs(y - path[path.length - 1]) < least;
    if (close && vertex < last) continue;
    if (close && path.length > 2) path.length -= 2;
    path.push(x, y);
  }
  return offset ? shifted(path, offset) : path;
}

function shifted(path, offset) {
  const moved = [];
  let beforeX, beforeY;
  for (let i = 0; i < path.length; i += 2) {
    let aheadX = beforeX ?? 0, aheadY = beforeY ?? 0;
    if (i + 2 < path.length) {
      const dx = path[i + 2] - path[i], dy = path[i + 3] - path[i + 1];
      const length = Math.sqrt(dx * dx + dy * dy) || 1;
      aheadX = dx / length;
      aheadY = dy / length;
    }
    beforeX ??= aheadX;
    beforeY ??= aheadY;
    const mitre = offset / Math.max(1 + beforeX * aheadX + beforeY * aheadY, 0.7);
    moved.push(path[i] - (beforeY + aheadY) * mitre, path[i + 1] + (beforeX + aheadX) * mitre);
    beforeX = aheadX;
    beforeY = aheadY;
  }
  return moved;
}

// The point halfway along a path, the direction there, and the path's length.
function middleOf(path) {
  const step = (i) => Math.hypot(path[i + 2] - path[i], path[i + 3] - path[i + 1]);
  let length = 0;
  for (let i = 0; i + 2 < path.length; i += 2) length += step(i);
  for (let i = 0, rest = length / 2; length > 0; rest -= step(i), i += 2) {
    if (rest > step(i) || !step(i)) continue;
    const dx = (path[i + 2] - path[i]) / step(i), dy = (path[i + 3] - path[i + 1]) / step(i);
    return { x: path[i] + dx * rest, y: path[i + 1] + dy * rest, dx, dy, length };
  }
  return { x: path[0], y: path[1], dx: 1, dy: 0, length };
}

function distanceTo(path, x, y) {
  let least = Math.hypot(x - path[0], y - path[1]);
  for (let i = 0; i + 2 < path.length; i += 2) {
    const dx = path[i + 2] - path[i], dy = path[i + 3] - path[i + 1];
    const along = ((x - path[i]) * dx + (y - path[i + 1]) * dy) / (dx * dx + dy * dy || 1);
    const share = Math.min(1, Math.max(0, along));
    least = Math.min(least, Math.hypot(path[i] + share * dx - x, path[i + 1] + share * dy - y));
  }
  return least;
}

function encloses(ring, x, y) {
  let inside = false;
  for (let i = 0; i + 2 < ring.length; i += 2) {
    const [x0, y0, x1, y1] = ring.slice(i, i + 4);
    if (y0 > y !== y1 > y && x < x0 + ((y - y0) / (y1 - y0)) * (x1 - x0)) inside = !inside;
  }
  return inside;
}
