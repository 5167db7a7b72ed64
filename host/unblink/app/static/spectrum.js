// The spectrum, and band power before and after cleaning.
import { $, element, legendKey, offer, onChange } from "./page.js";
import { axis, colour, line, Plot } from "./plot.js";
import { subject, watch } from "./server.js";

const TITLES = { unfiltered: "unfiltered", raw: "before", cleaned: "after" };
const spectrum = new Plot($("spectrum"), draw);
const bands = new Plot($("bands"), draw);
let measures = {};

const hue = (channel) => `oklch(0.62 0.15 ${(channel * 137.5 + 250) % 360})`;
const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
const decibelRange = (_, low, high) => [
  Math.max(-40, Math.min(-20, 10 * Math.floor((low ?? 0) / 10))),
  Math.max(30, 10 * Math.ceil((high ?? 0) / 10)),
];

const showLegend = onChange((curves) => {
  const keys = curves.map(({ title, kind, channel }) => {
    if (kind) return legendKey(kind, title);
    const key = element("span", { className: "key" }, title);
    key.style.setProperty("--key", hue(channel));
    return key;
  });
  $("spectrum-legend").replaceChildren(...keys);
});

// One channel at each stage, or every channel at one stage.
function curvesFor(choice, channels) {
  const { decibels } = measures;
  if (Object.hasOwn(TITLES, choice)) {
    const rows = decibels[choice] ?? [];
    return channels.map(({ name }, channel) => [{ title: name, channel }, rows[channel]]);
  }
  return Object.entries(TITLES).map(([kind, title]) => [{ title, kind }, decibels[kind]?.[choice]]);
}

function drawSpectrum(choice, channels) {
  const found = curvesFor(choice, channels).filter(([, values]) => values);
  const curves = found.map(([curve]) => curve);
  const hertz = (found[0]?.[1] ?? []).map((_, n) => n * measures.step);
  const stroke = ({ kind, channel }) => (kind ? () => colour(kind) : hue(channel));
  const options = () => ({
    scales: { x: { time: false }, y: { range: decibelRange } },
    axes: [
      axis({ size: 22, space: 48, values: (_, ticks) => ticks.map((tick) => `${tick} Hz`) }),
      axis({ size: 34 }),
    ],
    series: [{}, ...curves.map((curve) => line(stroke(curve), { width: 1.3 }))],
  });
  showLegend(curves);
  spectrum.draw(curves, options, [hertz, ...found.map(([, values]) => values)]);
}

function drawBands(choice, channels) {
  const { names, ...power } = measures.bands;
  const eeg = channels.flatMap(({ kind }, channel) => (kind === "EEG" ? [channel] : []));
  const chosen = Object.hasOwn(TITLES, choice) ? eeg : [Number(choice)];
  const heights = ["raw", "cleaned"].map((kind) =>
    names.map((_, band) =>
      power[kind] ? Math.max(0.1, mean(chosen.map((c) => power[kind][c]?.[band] ?? 0))) : null,
    ),
  );
  const bar = (kind, align) => ({
    fill: () => colour(kind),
    width: 0,
    points: { show: false },
    paths: uPlot.paths.bars({ size: [0.35], align }),
  });
  const places = names.map((_, band) => band);
  const decades = (_, _low, high) => [0.1, 10 ** Math.max(3, Math.ceil(Math.log10(high ?? 1)))];
  const powersOfTen = (_, _axis, _low, high) =>
    Array.from({ length: Math.round(Math.log10(high)) + 1 }, (_, n) => 10 ** n);
  const compact = new Intl.NumberFormat("en", { notation: "compact" }).format;
  const options = () => ({
    scales: {
      x: { time: false, range: [-0.5, names.length - 0.5] },
      y: { distr: 3, range: decades },
    },
    axes: [
      axis({ size: 22, grid: { show: false }, splits: () => places, values: () => names }),
      axis({
        size: 40,
        splits: powersOfTen,
        filter: (_, ticks) => ticks,
        values: (_, ticks) => ticks.map(compact),
      }),
    ],
    series: [{}, bar("raw", -1), bar("cleaned", 1)],
  });
  bands.draw(names, options, [places, ...heights]);
}

function draw() {
  if (!measures.decibels || $("spectrum-panel").hidden || !subject()) return;
  drawSpectrum($("channel").value, subject().channels);
  drawBands($("channel").value, subject().channels);
}

export function showSpectra(latest) {
  measures = latest;
  draw();
}

$("channel").onchange = draw;
watch(() => {
  if (!subject()) return;
  offer($("channel"), [
    ...subject().channels.map(({ name }, channel) => [channel, name]),
    ...Object.entries(TITLES).map(([kind, title]) => [kind, `All channels, ${title}`]),
  ]);
});
