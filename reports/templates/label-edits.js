// What the user's actions do to a spectrum's labels. These functions change nothing: each returns something new.
"use strict";

const SAME_PEAK = 3; // samples: a copied label this close to another is that one

// Without the cells that are empty or false, so that equal labels compare as equal.
function changed(row, cells) {
  const isFilled = ([key, value]) => !isMissing(value) && !(value === false && key in cells);
  return Object.fromEntries(Object.entries({ ...row, ...cells }).filter(isFilled));
}

function withRows(labels, rows) {
  return { ...labels, rows: [...rows].sort((one, other) => placeOf(one) - placeOf(other)) };
}

// `old` may be null, to add a row, and `row` may be null, to remove one.
function withRow(labels, old, row) {
  return withRows(labels, [...labels.rows.filter((other) => other !== old), ...(row ? [row] : [])]);
}

// Within the spectrum, and to a hundredth of the step between its samples there.
function onAxis({ x }, position) {
  const after = clamped(indexOf(x, position), 1, x.length - 1);
  const step = x[after] - x[after - 1] || (x.at(-1) - x[0]) / x.length;
  const decimals = clamped(2 - Math.floor(Math.log10(step)), 0, 100);
  return Number(clamped(position, x[0], x.at(-1)).toFixed(decimals));
}

// The x of the highest maximum in a range, or of the lowest minimum for a `sign` of -1. It is null on a slope.
function topWithin({ x, y }, sign, [low, high]) {
  let top = null;
  for (let index = Math.max(indexOf(x, low), 1); x[index] <= high; index++) {
    if (!(sign * y[index] > sign * y[index - 1])) continue;
    let last = index; // a clipped peak has a flat top
    while (y[last + 1] === y[index]) last++;
    const isMaximum = sign * y[last + 1] < sign * y[index];
    if (isMaximum && (!top || sign * y[index] > top.height)) {
      top = { height: sign * y[index], position: Math.min((x[index] + x[last]) / 2, high) };
    }
  }
  return top?.position ?? null;
}

// The top that a click means. It is null on a shoulder, where the highest maximum is only the last ripple uphill.
function topNear(spectrum, sign, position, radius) {
  const top = topWithin(spectrum, sign, [position - radius, position + radius]);
  if (top === null) return null;
  const { x, y } = spectrum;
  const around = y.slice(indexOf(x, top - radius), indexOf(x, top + radius));
  const height = sign * y[indexOf(x, top)];
  return around.some((value) => sign * value > height) ? null : top;
}

// A peak stays within its bounds, and a stretch keeps its start before its end.
function dragged(row, key, position) {
  if (key === "position") {
    const isInside = hasBounds(row) && row.start <= row.position && row.position <= row.end;
    return changed(row, { position: isInside ? clamped(position, row.start, row.end) : position });
  }
  const limit = row.position ?? (key === "start" ? row.end : row.start);
  const isAllowed = key === "start" ? position < limit : position > limit;
  return isAllowed ? changed(row, { [key]: position }) : row;
}

// All the rows move together, and no further than keeps every peak within the spectrum.
function shifted(labels, spectrum, distance) {
  const [first, last] = endsOf(labels.rows.map((row) => row.position));
  const allowed = clamped(distance, Math.min(spectrum.x[0] - first, 0), Math.max(spectrum.x.at(-1) - last, 0));
  const moved = (row) => {
    const keys = ["position", "start", "end"].filter((key) => !isMissing(row[key]));
    return changed(row, Object.fromEntries(keys.map((key) => [key, onAxis(spectrum, row[key] + allowed)])));
  };
  return withRows(labels, labels.rows.map(moved));
}

// The labels of `target` with those of `source` added, and how many were `added`, `known` there or `outside` its axis.
// Amounts, sizes and the user's own columns belong to one spectrum, so they are not copied.
function withCopies(source, target, { x }) {
  const counts = { added: 0, known: 0, outside: 0 };
  const isKnown = (row) =>
    target.rows.some((other) => {
      if (isStretch(row)) return isStretch(other) && other.start < row.end && row.start < other.end;
      const apart = Math.abs(indexOf(x, other.position) - indexOf(x, row.position));
      return isPeak(other) && ((row.name && row.name === other.name) || apart <= SAME_PEAK);
    });
  const rows = [...target.rows];
  for (const row of source.rows.filter((one) => isPeak(one) || isStretch(one))) {
    const { position, start, end, faint, name, suggested } = row;
    if ((position ?? end) < x[0] || (position ?? start) > x.at(-1)) counts.outside++;
    else if (isKnown(row)) counts.known++;
    else {
      if (isPeak(row)) counts.added++;
      rows.push(changed({}, { position, start, end, faint, name, suggested }));
    }
  }
  const inherited = (key) => target.about[key] ?? source.about[key];
  const about = changed(target.about, { series: inherited("series"), polarity: inherited("polarity") });
  const labels = withRows({ ...target, about, done: target.done && !counts.added }, rows);
  return { labels, ...counts };
}
