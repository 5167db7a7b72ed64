// The scrolling traces. They follow a clock of their own, so that blocks do not make them jerk.
import { prepare } from "./page.js";

const SECONDS = 8,
  BEHIND_S = 0.15,
  LEFT = 64,
  TOP = 16,
  BOTTOM = 18;

export class Traces {
  constructor(canvas) {
    this.canvas = canvas;
    this.rowUv = 200;
    this.start([], 250, false);
    const frame = (now) => {
      this.draw(now);
      requestAnimationFrame(frame);
    };
    requestAnimationFrame(frame);
  }

  start(names, rate, hasOffsets) {
    Object.assign(this, { names, rate, hasOffsets, rows: {}, marks: [], newest: 0, shown: 0 });
    this.size = Math.ceil((SECONDS + 2) * rate);
  }

  add({ stop, traces, marks }) {
    for (const [kind, samples] of Object.entries(traces)) {
      const rows = (this.rows[kind] ??= new Array(this.size));
      for (let n = Math.max(this.newest, stop - this.size); n < stop; n++)
        rows[n % this.size] = null;
      samples.forEach((row, n) => (rows[(stop - samples.length + n) % this.size] = row));
    }
    this.newest = stop;
    const oldest = stop / this.rate - SECONDS - 2;
    this.marks = [...this.marks.filter(([onset, length]) => onset + length > oldest), ...marks];
  }

  advance(now) {
    const elapsed = Math.min((now - (this.drawnAt ?? now)) / 1000, 0.5);
    const behind = this.newest / this.rate - BEHIND_S - this.shown;
    this.drawnAt = now;
    this.shown += Math.abs(behind) > 1 ? behind : elapsed * (1 + 2 * behind);
    this.shown = Math.min(this.shown, this.newest / this.rate);
  }

  draw(now) {
    this.advance(now);
    if (!this.canvas.clientWidth || !this.names.length) return;
    const view = prepare(this.canvas);
    const { pen, width, height, colour } = view;
    view.x = (seconds) => width - ((this.shown - seconds) / SECONDS) * (width - LEFT);
    const rowHeight = (height - TOP - BOTTOM) / (this.names.length + 0.5);
    const middle = (channel) => TOP + rowHeight * (channel + 1);
    Object.assign(pen, { fillStyle: colour("text"), textAlign: "left" });
    this.names.forEach((name, channel) => pen.fillText(name, 0, middle(channel), LEFT - 6));
    pen.save();
    pen.beginPath();
    pen.rect(LEFT, 0, width - LEFT, height);
    pen.clip();
    this.drawTimes(view);
    for (const kind of ["raw", "cleaned"].filter((kind) => this.rows[kind])) {
      pen.strokeStyle = colour(kind);
      pen.beginPath();
      this.names.forEach((_, channel) =>
        this.trace(view, kind, channel, middle(channel), rowHeight),
      );
      pen.stroke();
    }
    pen.restore();
  }

  drawTimes({ pen, height, colour, x }) {
    pen.textAlign = "center";
    for (
      let second = Math.max(0, Math.ceil(this.shown - SECONDS));
      second <= this.shown;
      second++
    ) {
      pen.fillStyle = colour("line");
      pen.fillRect(x(second), TOP, 1, height - TOP - BOTTOM);
      pen.fillStyle = colour("soft");
      pen.fillText(`${second} s`, x(second), height - 7);
    }
    for (const [onset, length, label] of this.marks) {
      pen.fillStyle = colour(label === "blink" ? "blink" : "artifact");
      pen.fillRect(x(onset), TOP, Math.max(x(onset + length) - x(onset), 2), height - TOP - BOTTOM);
      pen.fillStyle = colour("soft");
      pen.fillText(label, x(onset + length / 2), 7);
    }
  }

  trace({ pen, x }, kind, channel, middle, rowHeight) {
    const last = Math.floor(this.shown * this.rate),
      rows = this.rows[kind];
    const zero = this.hasOffsets ? (rows[Math.max(last - 1, 0) % this.size]?.[channel] ?? 0) : 0;
    let drawing = false;
    for (let n = Math.max(0, Math.floor(last - SECONDS * this.rate)); n < last; n++) {
      const row = rows[n % this.size];
      if (row) {
        const y =
          middle - Math.max(-3, Math.min(3, (row[channel] - zero) / this.rowUv)) * rowHeight;
        pen[drawing ? "lineTo" : "moveTo"](x(n / this.rate), y);
      }
      drawing = Boolean(row);
    }
  }
}
