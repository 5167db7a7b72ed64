// The last two minutes of a stream, in rings of a fixed size.
const KEPT_S = 120;

export class History {
  rings = {}; // for each kind of trace, one for each channel; NaN is a lost sample
  marks = [];
  newest = 0;
  first = null;

  constructor(rate) {
    this.rate = rate;
    this.size = Math.ceil(KEPT_S * rate);
  }

  // The times that can be shown.
  get span() {
    const oldest = Math.max(this.first ?? 0, this.newest - this.size);
    return [oldest / this.rate, this.newest / this.rate];
  }

  add({ stop, traces, marks }) {
    const { raw, cleaned } = traces;
    const removed = raw && cleaned?.map((row, n) => row.map((uv, c) => raw[n][c] - uv));
    for (const [kind, rows] of Object.entries({ ...traces, removed })) {
      if (rows?.length) this.store(kind, rows, stop);
    }
    if ((raw ?? cleaned).length) this.newest = stop;
    const [oldest] = this.span;
    if (marks.length) {
      this.marks = [...this.marks.filter(([onset, length]) => onset + length >= oldest), ...marks];
    }
  }

  store(kind, rows, stop) {
    const { size, newest } = this;
    const start = stop - rows.length;
    this.first ??= start;
    this.rings[kind] ??= rows[0].map(() => new Float32Array(size).fill(NaN));
    this.rings[kind].forEach((ring, channel) => {
      for (let n = Math.max(newest, start - size); n < start; n++) ring[n % size] = NaN;
      for (let n = start; n < stop; n++) ring[n % size] = rows[n - start][channel];
    });
  }

  copy() {
    return Object.assign(new History(this.rate), structuredClone({ ...this }));
  }

  // Where samples outnumber columns, a column gets their least and greatest, so that no peak is
  // lost. Columns begin at multiples of their length, or they would shimmer as they scroll.
  frame({ start, seconds, kinds, first, count, columns }) {
    const { rate, size } = this;
    const step = Math.ceil((seconds * rate) / columns);
    const [each, points] = step > 2 ? [step, 2] : [1, 1];
    const from = Math.ceil((Math.max(start, this.span[0]) * rate) / each) * each;
    const to = Math.min(Math.ceil((start + seconds) * rate), this.newest);
    const length = Math.max(0, Math.floor((to - from) / each)) * points;
    const times = new Float64Array(length).map((_, n) => (from + (n * each) / points) / rate);
    const reduced = (ring) => {
      const values = new Array(length);
      for (let n = 0, at = from % size; n < length; n += points) {
        let low = ring[at];
        let high = low;
        let rising = true;
        for (let left = each; left--; at = at + 1 === size ? 0 : at + 1) {
          const uv = ring[at];
          if (uv < low) {
            low = uv;
            rising = false;
          } else if (uv > high) {
            high = uv;
            rising = true;
          }
        }
        values[n] = rising ? low : high;
        values[n + points - 1] = rising ? high : low;
      }
      return values;
    };
    const traces = kinds
      .filter((kind) => this.rings[kind])
      .map((kind) => [kind, this.rings[kind].slice(first, first + count).map(reduced)]);
    return { times, traces: Object.fromEntries(traces) };
  }
}
