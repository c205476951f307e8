// Fewer points that draw the same picture.

/**
 * The indices, in order of x, of the points to draw between `low` and `high`: the lowest and the
 * highest of each of so many columns, so that no narrow peak or dip is lost. The nearest point
 * beyond each edge is kept too, for the line to run to.
 */
export function decimate(x, y, [low, high], columns) {
  const lowest = new Int32Array(columns + 1).fill(-1),
    highest = lowest.slice();
  const perUnit = columns / (high - low || 1);
  const inside = [];
  let before = -1,
    after = -1;
  for (let at = 0; at < x.length; at++) {
    if (x[at] < low) {
      if (before < 0 || x[at] > x[before]) before = at;
    } else if (x[at] > high) {
      if (after < 0 || x[at] < x[after]) after = at;
    } else {
      const column = Math.floor((x[at] - low) * perUnit);
      if (lowest[column] < 0 || y[at] < y[lowest[column]]) lowest[column] = at;
      if (highest[column] < 0 || y[at] > y[highest[column]]) highest[column] = at;
      if (inside.length <= 2 * columns) inside.push(at);
    }
  }
  const kept = inside.length > 2 * columns ? [...lowest, ...highest] : inside;
  return [...new Set([before, ...kept, after])].filter((at) => at >= 0).sort((a, b) => x[a] - x[b]);
}

export function extent(x) {
  let low = Infinity,
    high = -Infinity;
  for (const value of x) {
    low = Math.min(low, value);
    high = Math.max(high, value);
  }
  return [low, high];
}
