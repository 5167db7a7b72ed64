// What the uPlot charts share: the theme, and a size that follows the page's.
const dark = matchMedia("(prefers-color-scheme: dark)");
const colours = new Map();
dark.addEventListener("change", () => colours.clear());

export const FONT = "12px system-ui, sans-serif";

export function colour(name) {
  if (!colours.has(name)) {
    colours.set(name, getComputedStyle(document.body).getPropertyValue(`--${name}`));
  }
  return colours.get(name);
}

export const axis = (options) => ({
  font: FONT,
  stroke: () => colour("soft"),
  grid: { stroke: () => colour("line"), width: 1 },
  ticks: { show: false },
  gap: 3,
  ...options,
});

export const line = (stroke, options) => ({
  stroke,
  points: { show: false },
  pxAlign: 0,
  ...options,
});

export class Plot {
  constructor(container, onResize = () => {}) {
    this.container = container;
    new ResizeObserver(() => {
      if (!container.clientWidth) return;
      this.chart?.setSize(this.size());
      onResize();
    }).observe(container);
    dark.addEventListener("change", () => this.chart?.redraw());
  }

  size() {
    return { width: this.container.clientWidth, height: this.container.clientHeight };
  }

  // `options` is called, and the chart made anew, only when `layout` has changed.
  draw(layout, options, data) {
    if (!this.container.clientWidth) return;
    const described = JSON.stringify(layout);
    if (described === this.layout) {
      this.chart.setData(data);
      return;
    }
    this.layout = described;
    this.chart?.destroy();
    const plain = { legend: { show: false }, cursor: { show: false }, ...this.size() };
    this.chart = new uPlot({ ...plain, ...options() }, data, this.container);
  }
}
