// The labels on the plot, and what the pointer does to them. They are drawn on a layer of their own above Plotly's,
// so that a drag need not draw the spectrum again.
"use strict";

const GRIP = 5; // pixels from a line within which the pointer holds it
const SNAP = 7; // pixels from a click within which a top is looked for
const LEAST_DRAG = 4; // pixels: a shorter drag is a click by an unsteady hand

function svgElement(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// `editor` has the `labels`, the `selected` row, the `disputes` on show, the `tool`, `snaps`, and the `sign` of peaks.
// It is told of the user's actions through `commit(labels, row to select)`, `select(row)` and `retract()`.
class LabelLayer {
  constructor(plot, editor) {
    Object.assign(this, { plot, editor, drag: null });
    this.svg = svgElement("svg", { id: "layer" });
    plot.frame.append(this.svg);
    this.svg.onpointerdown = (event) => this.press(event);
    this.svg.onpointermove = (event) => this.move(event);
    this.svg.onpointerup = (event) => this.release(event);
    this.svg.onpointercancel = () => this.cancel();
    this.svg.oncontextmenu = (event) => this.remove(event);
    this.svg.ondblclick = () => this.doubleClick();
  }

  get spectrum() {
    return this.plot.shown.spectrum;
  }

  get unitsInPixel() {
    return (this.plot.range[1] - this.plot.range[0]) / this.plot.box.width;
  }

  // The nearest line within reach of `x`, as its row and its key. A peak's position goes before any bound, and the
  // selected row before another with the same bound.
  gripAt(x) {
    const within = GRIP * this.unitsInPixel;
    const rows = this.editor.labels.rows.filter((row) => isPeak(row) || isStretch(row));
    rows.sort((one, other) => (other === this.editor.selected) - (one === this.editor.selected));
    for (const keys of [["position"], ["start", "end"]]) {
      const grips = rows.flatMap((row) => keys.map((key) => ({ row, key, distance: Math.abs(row[key] - x) })));
      const [nearest] = grips.filter(({ distance }) => distance <= within).sort((a, b) => a.distance - b.distance);
      if (nearest) return nearest;
    }
    return null;
  }

  rowAt(x) {
    const isAround = (row) => isStretch(row) && row.start <= x && x <= row.end;
    return this.gripAt(x)?.row ?? this.editor.labels.rows.find(isAround);
  }

  press(event) {
    if (event.button !== 0) return;
    const from = this.plot.xAt(event.clientX);
    const tool = event.shiftKey ? "bounds" : this.editor.tool;
    const grip = tool === "zoom" ? this.gripAt(from) : null;
    this.drag = { from, to: from, tool, grip, clientX: event.clientX, hasMoved: false };
    this.svg.setPointerCapture(event.pointerId);
    document.activeElement.blur(); // so that the keys work, and a name that was being typed is taken
  }

  move(event) {
    const x = clamped(this.plot.xAt(event.clientX), ...this.plot.range);
    if (!this.drag) {
      this.svg.style.cursor = this.editor.tool === "zoom" && this.gripAt(x) ? "ew-resize" : "crosshair";
      return;
    }
    this.drag.to = x;
    this.drag.hasMoved ||= Math.abs(event.clientX - this.drag.clientX) >= LEAST_DRAG;
    if (this.drag.hasMoved) this.draw();
  }

  release(event) {
    const drag = this.drag;
    this.drag = null;
    if (!drag) return;
    if (!drag.hasMoved) return this.click(drag.from, event);
    const edit = this.editOf(drag);
    if (edit) this.editor.commit(edit.labels, edit.row);
    else if (drag.tool === "zoom" && drag.from !== drag.to) this.plot.zoomTo(endsOf([drag.from, drag.to]));
    else this.draw();
  }

  cancel() {
    this.drag = null;
    this.draw();
  }

  // The `labels` after a drag, and the `row` that it made. A drag that zooms has none.
  editOf({ from, to, tool, grip }) {
    const { labels, selected } = this.editor;
    const replacing = (old, row) => ({ labels: withRow(labels, old, row), row });
    if (grip) return replacing(grip.row, this.credited(dragged(grip.row, grip.key, onAxis(this.spectrum, to)), grip));
    if (tool === "shift") return { labels: shifted(labels, this.spectrum, to - from), row: null };
    const [start, end] = endsOf([from, to]).map((x) => onAxis(this.spectrum, x));
    if (tool === "zoom" || start === end) return null;
    if (tool === "stretch") return replacing(null, { start, end, faint: true });
    const inside = labels.rows.filter((row) => isPeak(row) && start <= row.position && row.position <= end);
    const height = (row) => this.editor.sign * levelAt(this.spectrum, row.position);
    const old = inside.includes(selected) ? selected : inside.sort((one, other) => height(other) - height(one))[0];
    const top = topWithin(this.spectrum, this.editor.sign, [start, end]) ?? (start + end) / 2;
    return replacing(old, changed(old ?? this.newPeak(top), { start, end }));
  }

  isSuggested(position) {
    return this.editor.disputes.some(([start, end]) => start <= position && position <= end);
  }

  newPeak(position) {
    return changed({}, { position: onAxis(this.spectrum, position), suggested: this.isSuggested(position) });
  }

  // A label that is moved into a suggested place was taken from it, as much as a new one.
  credited(row, { key, row: before }) {
    const movedIn = key === "position" && this.isSuggested(row.position) && !this.isSuggested(before.position);
    return movedIn ? changed(row, { suggested: true }) : row;
  }

  click(x, event) {
    const old = this.rowAt(x);
    this.added = [this.added?.[1], null]; // by the last two clicks
    if (old) return this.editor.select(old);
    const snaps = this.editor.snaps && !event.altKey;
    const top = snaps ? topNear(this.spectrum, this.editor.sign, x, SNAP * this.unitsInPixel) : null;
    const labelled = top === null ? null : this.gripAt(top);
    if (labelled?.key === "position") return this.editor.select(labelled.row);
    const row = this.newPeak(top ?? x);
    this.added[1] = row;
    this.editor.commit(withRow(this.editor.labels, null, row), row);
  }

  // Its two clicks were not meant to add anything.
  doubleClick() {
    for (const row of this.added ?? []) {
      if (row) this.editor.retract();
    }
    this.added = null;
    this.plot.zoomTo(null);
  }

  remove(event) {
    event.preventDefault();
    const row = this.rowAt(this.plot.xAt(event.clientX));
    if (row) this.editor.commit(withRow(this.editor.labels, row, null), null);
  }

  draw() {
    const box = this.plot.box;
    const frame = this.plot.frame.getBoundingClientRect();
    const place = { left: box.left - frame.left, top: box.top - frame.top, width: box.width, height: box.height };
    for (const [name, pixels] of Object.entries(place)) this.svg.style[name] = `${pixels}px`;
    const [low, high] = this.plot.range;
    const across = (x) => clamped(((x - low) / (high - low)) * box.width, -10, box.width + 10);
    const band = (kind, start, end) => {
      const width = Math.max(across(end) - across(start), 3);
      return svgElement("rect", { class: kind, x: across(start), width, y: -1, height: box.height + 2 });
    };

    const drag = this.drag?.hasMoved ? this.drag : null;
    const edit = drag && this.editOf(drag);
    const selected = edit ? edit.row : this.editor.selected;
    const parts = this.editor.disputes.map(([start, end]) => band("dispute", start, end));
    for (const row of (edit ?? this.editor).labels.rows) {
      const group = svgElement("g", { class: row === selected ? "selected" : "" });
      if (isStretch(row)) group.append(band("stretch", row.start, row.end));
      if (isPeak(row) && hasBounds(row)) group.append(band("bounds", row.start, row.end));
      if (row.position >= low && row.position <= high) group.append(...this.peakMarks(row, across(row.position), box));
      parts.push(group);
    }
    if (drag && !edit) parts.push(band("zooming", ...endsOf([drag.from, drag.to])));
    this.svg.replaceChildren(...parts);
  }

  peakMarks(row, x, box) {
    const [bottom, top] = this.plot.div.layout.yaxis.range;
    const level = this.plot.scale.place(levelAt(this.spectrum, row.position));
    const name = shortened(row.name ?? "", LONGEST_NAME);
    const kind = row.faint ? "peak faint" : "peak";
    return [
      svgElement("line", { class: kind, x1: x, x2: x, y1: 0, y2: box.height }),
      svgElement("circle", { class: kind, cx: x, cy: ((top - level) / (top - bottom)) * box.height, r: 4 }),
      svgElement("text", { transform: `translate(${x - 4} ${box.height - 4}) rotate(-90)` }, name),
    ];
  }
}
