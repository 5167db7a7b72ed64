// Draws a frame of traces, a row for each channel, with the events behind them.
import { $, clock, element, onChange } from "./page.js";
import { axis, colour, line, Plot } from "./plot.js";

const TOP_PX = 18; // for the events' labels. The style of #labels has both.
const BOTTOM_PX = 22;
const REACH_ROWS = 2.5; // a trace is cut off this far from its own row
const MANY_TRACES = 16; // beyond this, they are drawn with less ink

const showLabels = onChange((names) => {
  $("labels").replaceChildren(
    ...names.map((name) => element("li", { title: name }, element("span", {}, name))),
  );
});

function centreOf(values) {
  const finite = values.filter(Number.isFinite);
  return finite.reduce((sum, value) => sum + value, 0) / finite.length || 0;
}

// In place, for this runs on every point of every frame.
function placeInRow(values, row, centre, height) {
  for (let n = 0; n < values.length; n++) {
    const rows = ((values[n] ?? NaN) - centre) / height;
    values[n] = Number.isNaN(rows) ? null : Math.max(-REACH_ROWS, Math.min(REACH_ROWS, rows)) - row;
  }
  return values;
}

function drawMarks({ ctx, bbox, valToPos }, marks) {
  const ratio = uPlot.pxRatio;
  ctx.save();
  Object.assign(ctx, {
    font: `${12 * ratio}px system-ui, sans-serif`,
    textAlign: "left",
    textBaseline: "bottom",
  });
  // A label is left out where there is no room, so the event jumped to and markers come first.
  const rank = ([, length, , isCurrent]) => (isCurrent ? 0 : length ? 2 : 1);
  const taken = [];
  for (const [onset, length, label, isCurrent] of marks.toSorted((a, b) => rank(a) - rank(b))) {
    const left = Math.max(bbox.left, valToPos(onset, "x", true));
    const width = Math.max(valToPos(onset + length, "x", true) - left, 1.5 * ratio);
    ctx.fillStyle = colour(length ? (label === "blink" ? "blink" : "artifact") : "marker");
    ctx.fillRect(left, bbox.top, width, bbox.height);
    if (isCurrent) {
      ctx.fillStyle = colour("marker");
      ctx.fillRect(left, bbox.top, Math.max(width, 8 * ratio), 3 * ratio);
    }
    const right = left + ctx.measureText(label).width + 4 * ratio;
    if (taken.some(([from, to]) => left < to && from < right)) continue;
    taken.push([left, right]);
    ctx.fillStyle = colour(length ? "soft" : "marker");
    ctx.fillText(label, left, bbox.top - 2 * ratio);
  }
  ctx.restore();
}

export class Traces {
  constructor(onResize) {
    this.plot = new Plot($("traces"), onResize);
  }

  columns(traces) {
    return Math.ceil(Math.max(100, $("traces").clientWidth) / (traces > MANY_TRACES ? 2 : 1));
  }

  draw({ times, traces }, { start, seconds, channels, rowUv, hasOffsets, marks }) {
    this.range = [start, start + seconds];
    this.marks = marks.filter(
      ([onset, length]) => onset <= start + seconds && onset + length >= start,
    );
    showLabels(channels.map(({ name }) => name));
    const kinds = Object.keys(traces);
    const centres = channels.map((_, row) =>
      hasOffsets && kinds[0] !== "removed" ? centreOf(traces[kinds[0]]?.[row] ?? []) : 0,
    );
    const placed = kinds.flatMap((kind) =>
      centres.map((centre, row) => placeInRow(traces[kind][row] ?? [], row, centre, rowUv)),
    );
    // A browser strokes a line of one device pixel many times faster than a wider one.
    const thin = placed.length > MANY_TRACES;
    const options = () => this.options(kinds, channels.length, thin ? 1 / uPlot.pxRatio : 1);
    this.plot.draw([kinds, channels.length, thin], options, [times, ...placed]);
  }

  options(kinds, rows, width) {
    const tickText = (step) => (tick) => (tick < 0 ? "" : clock(tick, step < 1 ? 1 : 0));
    const series = (kind) => line(() => colour(kind), { width, auto: false });
    return {
      padding: [TOP_PX, 16, 0, 14],
      scales: { x: { time: false, range: () => this.range }, y: { range: () => [0.5 - rows, 1] } },
      axes: [
        axis({
          size: BOTTOM_PX,
          space: 70,
          incrs: [0.5, 1, 2, 5, 10, 15, 30],
          values: (_, ticks, _axis, _space, step) => ticks.map(tickText(step)),
        }),
        { show: false },
      ],
      series: [{}, ...kinds.flatMap((kind) => Array.from({ length: rows }, () => series(kind)))],
      hooks: { drawAxes: [(chart) => drawMarks(chart, this.marks)] },
    };
  }
}
