// Redraws each figure that carries its values, so that it can be zoomed and read off.
// The values' layout is that of zoom.rs. Text from the page is only ever drawn or set as text.
"use strict";

const MARGIN = { left: 64, right: 18, top: 28, bottom: 24, label: 18 };
const INK = "#1a1a1a";
const FONT = "Helvetica, Arial, sans-serif";
// A shorter drag is a click.
const LEAST_DRAG = 5;

function decode(series) {
  if (series.base64 === undefined) {
    return Float64Array.from({ length: series.len }, (_, i) => series.start + i * series.step);
  }
  const text = atob(series.base64);
  const bytes = new DataView(new ArrayBuffer(text.length));
  for (let i = 0; i < text.length; i++) bytes.setUint8(i, text.charCodeAt(i));
  const value = (_, i) => series.centre + series.scale * bytes.getFloat32(4 * i, true);
  return Float64Array.from({ length: text.length / 4 }, value);
}

// `value` down to the decade of `step`.
function format(value, step) {
  if (!Number.isFinite(value)) return "none";
  const decade = (x) => Math.floor(Math.log10(Math.abs(x)) + 1e-9);
  if (!(step > 0)) step = Math.abs(value) / 1000 || 1;
  if (Math.abs(value) < 10 ** decade(step) / 2) return "0";
  const isPlain = decade(step) >= -6 && decade(value) < 9;
  const digits = Math.min(Math.max(isPlain ? -decade(step) : decade(value) - decade(step), 0), 15);
  return (isPlain ? value.toFixed(digits) : value.toExponential(digits)).replaceAll("-", "−");
}

// At most about `count` round values between two ends, each with its label.
function ticks([from, to], count, leastStep) {
  const [low, high] = [Math.min(from, to), Math.max(from, to)];
  const rough = Math.max((high - low) / count, leastStep);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((multiple) => multiple * decade >= rough) ?? 10);
  const first = Math.ceil(low / step);
  const values = Array.from({ length: Math.ceil(count) + 1 }, (_, i) => (first + i) * step);
  return values.filter((value) => value <= high).map((value) => [value, format(value, step)]);
}

function element(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties));
}

class Chart {
  constructor(root, { series, panels, label, view, wholeNumbers }) {
    const arrays = series.map(decode);
    for (const mark of panels.flatMap((panel) => panel.marks)) {
      for (const key of ["x", "y", "upper"]) mark[key] = arrays[mark[key]];
    }
    this.x = panels[0].marks[0].x;
    const [first, last] = [this.x[0], this.x.at(-1)];
    this.step = Math.abs(last - first) / (this.x.length - 1);
    this.whole = [Math.min(first, last) - this.step, Math.max(first, last) + this.step];
    Object.assign(this, { panels, label, wholeNumbers, home: view, isReversed: view[0] > view[1] });
    this.addControls(root);
    this.addPlot(root);
    this.show(view);
    new ResizeObserver(() => this.draw()).observe(this.plot);
  }

  addControls(root) {
    const bar = element(root, "div", { className: "controls" });
    const actions = [
      ["Zoom in", () => this.zoom(0.5)],
      ["Zoom out", () => this.zoom(2)],
      ["Left", () => this.pan(-0.5)],
      ["Right", () => this.pan(0.5)],
      ["Whole", () => this.show(this.whole)],
      ["Reset", () => this.show(this.home)],
    ];
    for (const [textContent, onclick] of actions) element(bar, "button", { textContent, onclick });
    const onchange = () => this.show(this.ends.map((input) => input.valueAsNumber));
    this.ends = ["from", "to"].map((name) => {
      const label = element(bar, "label", { textContent: `${name} ` });
      return element(label, "input", { type: "number", step: "any", name, onchange });
    });
    const legend = element(root, "div", { className: "legend" });
    const labelled = this.panels.flatMap((panel) => panel.marks).filter((mark) => mark.label);
    for (const mark of new Map(labelled.map((mark) => [mark.label, mark])).values()) {
      const entry = element(legend, "span");
      element(entry, "i", { className: mark.kind }).style.background = mark.colour;
      entry.append(mark.label);
    }
  }

  addPlot(root) {
    const plot = (this.plot = element(root, "div", { className: "plot", tabIndex: 0 }));
    this.canvas = element(plot, "canvas", { role: "img" });
    this.canvas.ariaLabel = this.panels.map((panel) => panel.title).join("; ");
    this.cursor = element(plot, "div", { className: "cursor", hidden: true });
    const selection = element(plot, "div", { className: "selection", hidden: true });
    const hint = "Point at the figure to read values, drag across it to zoom, and double-click to reset.";
    this.readout = element(root, "output", { textContent: hint });
    const across = (event) => event.clientX - plot.getBoundingClientRect().left;
    let start = null;
    const release = () => ([start, selection.hidden] = [null, true]);
    plot.onpointerdown = (event) => {
      if (event.button !== 0) return;
      start = across(event);
      plot.setPointerCapture(event.pointerId);
      this.read(this.nearest(this.x, this.value(start)));
    };
    plot.onpointermove = (event) => {
      const end = across(event);
      this.read(this.nearest(this.x, this.value(end)));
      if (start === null) return;
      selection.hidden = false;
      selection.style.left = `${Math.min(start, end)}px`;
      selection.style.width = `${Math.abs(end - start)}px`;
    };
    plot.onpointerup = (event) => {
      const ends = [start ?? across(event), across(event)];
      if (Math.abs(ends[1] - ends[0]) >= LEAST_DRAG) this.show(ends.map((end) => this.value(end)));
      release();
    };
    plot.onpointercancel = release;
    plot.ondblclick = () => this.show(this.home);
    plot.onkeydown = (event) => {
      const actions = {
        ArrowLeft: () => this.move(-1),
        ArrowRight: () => this.move(1),
        "+": () => this.zoom(0.5),
        "-": () => this.zoom(2),
      };
      if (!actions[event.key] || event.ctrlKey || event.metaKey || event.altKey) return;
      actions[event.key]();
      event.preventDefault();
    };
  }

  // Shows the stretch between two values, kept inside the signal and at least four points long.
  show([from, to]) {
    if (Number.isFinite(from + to)) {
      const [first, last] = this.whole;
      const span = Math.min(Math.max(Math.abs(to - from), 4 * this.step), last - first);
      const low = Math.min(Math.max((from + to - span) / 2, first), last - span);
      this.view = this.isReversed ? [low + span, low] : [low, low + span];
    }
    const number = (value) => format(value, this.step / 10).replaceAll("−", "-");
    this.ends.forEach((input, end) => (input.value = Number(number(this.view[end]))));
    this.draw();
  }

  zoom(factor) {
    const [from, to] = this.view;
    const [centre, half] = [(from + to) / 2, ((to - from) * factor) / 2];
    this.show([centre - half, centre + half]);
  }

  pan(share) {
    const [from, to] = this.view;
    this.show([from + share * (to - from), to + share * (to - from)]);
  }

  // Reads the next point to the left or right, and keeps it in view.
  move(direction) {
    const rising = Math.sign(this.pixel(this.x.at(-1)) - this.pixel(this.x[0]));
    const from = this.point ?? this.nearest(this.x, (this.view[0] + this.view[1]) / 2);
    const point = Math.min(Math.max(from + direction * rising, 0), this.x.length - 1);
    if (!this.isShown(this.x[point])) this.pan(direction / 2);
    this.read(point);
  }

  pixel(value) {
    return MARGIN.left + (this.width * (value - this.view[0])) / (this.view[1] - this.view[0]);
  }

  value(pixel) {
    const share = Math.min(Math.max((pixel - MARGIN.left) / this.width, 0), 1);
    return this.view[0] + share * (this.view[1] - this.view[0]);
  }

  isShown(value) {
    return (value - this.view[0]) * (value - this.view[1]) <= 0;
  }

  nearest(positions, value) {
    const distance = (index) => Math.abs(positions[index] - value);
    return positions.reduce((best, _, index) => (distance(index) < distance(best) ? index : best), 0);
  }

  read(point) {
    this.point = point;
    const position = format(this.x[point], this.wholeNumbers ? 1 : this.step / 10);
    const lines = new Map([[this.label, position]]);
    for (const { label, marks } of this.panels) {
      const band = marks.find((mark) => mark.kind === "band");
      // Digits far inside the interval mean nothing. Panels without one hold values near 1.
      const step = band ? (band.upper[point] - band.y[point]) / 100 : 0.001;
      const values = [...marks].reverse().map((mark) => {
        const ends = { line: [mark.y], band: [mark.y, mark.upper], stems: [mark.upper] }[mark.kind];
        const text = ends.map((end) => format(end[point], step)).join(" to ");
        return mark.label ? `${mark.label} ${text}` : text;
      });
      lines.set(label, values.join(", "));
    }
    this.readout.replaceChildren();
    for (const [label, text] of lines) {
      const line = element(this.readout, "span");
      element(line, "b", { textContent: `${label}:` });
      line.append(` ${text} `);
    }
    this.cursor.hidden = !this.isShown(this.x[point]);
    this.cursor.style.left = `${this.pixel(this.x[point])}px`;
  }

  draw() {
    const width = this.plot.clientWidth;
    const heights = this.panels.map((panel) => (panel.short ? 130 : Math.min(270, 120 + width / 4)));
    const height = Math.ceil(heights.reduce((sum, each) => sum + each, MARGIN.label));
    this.width = width - MARGIN.left - MARGIN.right;
    Object.assign(this.canvas, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    this.canvas.style.height = `${height}px`;
    const pen = (this.pen = this.canvas.getContext("2d"));
    pen.scale(devicePixelRatio, devicePixelRatio);
    pen.lineJoin = "round";
    let top = 0;
    this.panels.forEach((panel, index) => {
      this.drawPanel(panel, top + MARGIN.top, heights[index] - MARGIN.top - MARGIN.bottom);
      top += heights[index];
    });
    this.text(this.label, MARGIN.left + this.width / 2, height - 6, "center", 12.5);
    if (this.point !== undefined) this.read(this.point);
  }

  text(content, x, y, textAlign, size = 11.5) {
    Object.assign(this.pen, { font: `${size}px ${FONT}`, textAlign, fillStyle: INK });
    this.pen.fillText(content, x, y);
  }

  // The range of what is in view, within any range that the panel fixes.
  heightRange(panel, warp) {
    if (panel.short && panel.range) return panel.range.map(warp);
    let [low, high] = [Infinity, -Infinity];
    for (const mark of panel.marks) {
      for (const values of [mark.y, mark.upper]) {
        values.forEach((value, index) => {
          if (!Number.isFinite(value) || !this.isShown(mark.x[index])) return;
          [low, high] = [Math.min(low, value), Math.max(high, value)];
        });
      }
    }
    if (panel.range && low < panel.range[1] && high > panel.range[0]) {
      [low, high] = [Math.max(low, panel.range[0]), Math.min(high, panel.range[1])];
    }
    [low, high] = low <= high ? [warp(low), warp(high)] : [0, 0];
    const margin = 0.04 * (high - low) || 0.1 * Math.abs(high) || 1;
    return [low - margin, high + margin];
  }

  drawPanel(panel, top, height) {
    const { pen } = this;
    const [left, bottom] = [MARGIN.left, top + height];
    const warp = panel.logarithmic ? (value) => Math.log10(Math.max(value, 1e-300)) : Number;
    const [low, high] = this.heightRange(panel, warp);
    // Far values are brought nearer, since a canvas drops huge coordinates.
    const place = (warped) => bottom - height * Math.min(Math.max((warped - low) / (high - low), -20), 20);
    const spansDecades = panel.logarithmic && high - low > 2;
    const largest = panel.logarithmic ? 10 ** high : Math.max(-low, high);
    const power = largest < 1e-2 || largest >= 1e5 ? Math.floor(Math.log10(largest)) : 0;
    const scaled = (end) => (panel.logarithmic ? 10 ** end : end) / 10 ** power;
    const levels = spansDecades
      ? ticks([low, high], height / 30, 1).map(([level]) => [level, format(10 ** level, 10 ** level)])
      : ticks([low, high].map(scaled), Math.max(height / 24, 5), 0).map(([level, label]) => [warp(level * 10 ** power), label]);
    for (const [level, label] of levels) {
      pen.fillStyle = "#e9e9e9";
      pen.fillRect(left - 4, Math.round(place(level)), this.width + 4, 1);
      this.text(label, left - 7, place(level) + 4, "right");
    }
    for (const [value, label] of ticks(this.view, Math.min(this.width / 60, 11), this.wholeNumbers ? 1 : 0)) {
      this.text(label, this.pixel(value), bottom + 17, "center");
      pen.fillRect(this.pixel(value), bottom, 1, 4);
    }
    this.text(panel.title + (power && !spansDecades ? ` (×1e${power})` : ""), left, top - 8, "left", 13.5);
    pen.save();
    pen.beginPath();
    pen.rect(left, top, this.width, height);
    pen.clip();
    for (const mark of panel.marks) this.drawMark(mark, (value) => place(warp(value)));
    pen.restore();
    Object.assign(pen, { strokeStyle: INK, lineWidth: 0.8 });
    pen.strokeRect(left, top, this.width, height);
  }

  // For each pixel column in or beside the view, its position and the extremes of its points.
  columns(positions, values) {
    const columns = [];
    const reach = this.width / 2;
    values.forEach((value, index) => {
      const x = this.pixel(positions[index]);
      if (!Number.isFinite(value) || Math.abs(x - MARGIN.left - reach) > 3 * reach) return;
      const last = columns.at(-1);
      if (last && Math.floor(last.x) === Math.floor(x)) {
        [last.low, last.high] = [Math.min(last.low, value), Math.max(last.high, value)];
      } else {
        columns.push({ x, low: value, high: value });
      }
    });
    return columns;
  }

  drawMark(mark, place) {
    const { pen } = this;
    const [lower, upper] = [mark.y, mark.upper].map((values) => this.columns(mark.x, values));
    Object.assign(pen, { strokeStyle: mark.colour, fillStyle: mark.colour, lineWidth: mark.width });
    pen.beginPath();
    if (mark.kind === "band") {
      for (const { x, high } of upper) pen.lineTo(x, place(high));
      for (const { x, low } of lower.reverse()) pen.lineTo(x, place(low));
      pen.globalAlpha = 0.28;
      pen.fill();
      pen.globalAlpha = 1;
      return;
    }
    if (mark.kind === "stems") {
      for (const { x, high } of upper) {
        pen.moveTo(x, place(0));
        pen.lineTo(x, place(high));
      }
    } else {
      for (const { x, low, high } of lower) {
        pen.lineTo(x, place(low));
        pen.lineTo(x, place(high));
      }
    }
    pen.stroke();
  }
}

for (const root of document.querySelectorAll(".zoomable")) {
  const live = element(root, "div", { className: "live" });
  new Chart(live, JSON.parse(root.querySelector("script").textContent));
  root.querySelector(".still").remove();
}
