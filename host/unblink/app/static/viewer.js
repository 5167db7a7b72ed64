// Which stretch of the stream or the file is on show, and at what scale.
import { History } from "./history.js";
import { showMeasuresOfInputs } from "./inputs.js";
import { $, clock, legendKey, offer, onChange, option, put } from "./page.js";
import { get, mode, state, subject, watch } from "./server.js";
import { showSpectra } from "./spectrum.js";
import { Traces } from "./traces.js";

const ROWS = 16;
const BEHIND_S = 0.15;
const HEIGHTS_UV = [10, 20, 50, 100, 200, 500, 1000, 2000, 5000, 20_000, 100_000];
const ROW_OVER_RMS = 9;
const CALM_FRAME_MS = 200;

const calm = matchMedia("(prefers-reduced-motion: reduce)");
const traces = new Traces(redraw);
let history = new History(1);
let paused = null; // a copy of the history, so that it lasts as long as the pause
let fileMarks = [];
let start = 0; // of the window, in seconds
let autoUv = 200;
let drawnAt = 0;
let stale = true;
let fetching = false;

export const windowSeconds = () => Number($("window").value);
export const middle = () => start + windowSeconds() / 2;
const following = () => mode() === "live" && !paused;
const span = () => (state.file ? [0, state.file.seconds] : (paused ?? history).span);

function redraw() {
  stale = true;
}

export function scrollTo(seconds) {
  const [oldest, newest] = span();
  const last = newest - windowSeconds();
  const first = state.file ? oldest : Math.min(oldest, last);
  start = Math.max(first, Math.min(seconds, last));
  Object.assign($("position"), { min: first, max: Math.max(first, last), value: start });
  $("position").ariaValueText = clock(Math.max(0, start));
  redraw();
}

export function showFileMarks(marks) {
  fileMarks = marks;
  redraw();
}

export function togglePause() {
  paused = paused ? null : history.copy();
  showTools();
  scrollTo(start);
}

// The window follows a clock of its own, so that blocks do not make it jerk.
function advance(elapsed) {
  const last = history.span[1] - windowSeconds();
  const behind = last - BEHIND_S - start;
  const next = Math.min(last, start + (Math.abs(behind) > 1 ? behind : elapsed * (1 + 2 * behind)));
  if (next > start || behind < -1) {
    start = next;
    redraw();
  }
}

function wanted() {
  const kinds = $("show").value.split(" ");
  if (state.file?.compared && kinds.includes("cleaned")) kinds.push("compared");
  const first = Number($("page").value);
  const count = Math.min(ROWS, subject().channels.length - first);
  const columns = traces.columns(count * kinds.length);
  return { start, seconds: windowSeconds(), kinds, first, count, columns };
}

const showLegend = onChange((kinds, titles, note) => {
  $("legend").replaceChildren(...kinds.map((kind) => legendKey(kind, titles[kind])), note);
});

function paint(frame, view, marks) {
  const { channels, settings, compared } = subject();
  const titles = {
    raw: "before",
    cleaned: compared ? settings.method : "after",
    removed: "before minus after",
    compared,
  };
  const kinds = Object.keys(frame.traces);
  const lacking = !state.file && state.output !== "both" && kinds.length < view.kinds.length;
  showLegend(kinds, titles, lacking ? `This link carries ${state.output} samples only.` : "");
  traces.draw(frame, {
    ...view,
    marks,
    channels: channels.slice(view.first, view.first + ROWS),
    rowUv: Number($("scale").value) || autoUv,
    hasOffsets: !settings.highpass,
  });
}

async function paintFile(view) {
  const { opened } = state.file;
  fetching = true;
  const frame = await get("file/frame", view).catch(() => null); // closed meanwhile
  fetching = false;
  if (!frame || state.file?.opened !== opened) return;
  showMeasures(frame.measures);
  paint(frame, view, fileMarks);
}

function tick(now) {
  requestAnimationFrame(tick);
  if (!state || !subject() || state.guide) return;
  if (calm.matches && following() && now - drawnAt < CALM_FRAME_MS) return;
  const elapsed = Math.min((now - drawnAt) / 1000, 0.25);
  drawnAt = now;
  if (following()) advance(elapsed);
  if (!stale || fetching) return;
  stale = false;
  const shown = paused ?? history;
  if (state.file) paintFile(wanted());
  else paint(shown.frame(wanted()), wanted(), shown.marks);
}

// From the cleaned signal's usual size, and with slack, so that blinks do not pump the scale.
function autoscale(rms) {
  const eeg = rms.filter((uv, n) => uv > 0 && subject().channels[n]?.kind === "EEG");
  const ideal = ROW_OVER_RMS * eeg.sort((a, b) => a - b)[Math.floor((eeg.length - 1) / 2)];
  if (ideal > 1.3 * autoUv || ideal < autoUv / 3) {
    autoUv = HEIGHTS_UV.find((height) => height >= ideal) ?? HEIGHTS_UV.at(-1);
  }
  put($("scale").options[0], `Auto: ${autoUv} µV`);
}

function showMeasures(measures) {
  if (following() || state.file) autoscale(measures.rms ?? []);
  showSpectra(measures);
  showMeasuresOfInputs(measures);
}

export function take(message) {
  if (message.type === "samples") history.add(message);
  else if (mode() === "live") showMeasures(message);
}

function showTools() {
  put($("pause"), paused ? "Resume" : "Pause");
  $("position").hidden = following();
}

const restartStream = onChange((_stream, rate) => {
  history = new History(rate ?? 1);
  paused = null;
});
const changeSubject = onChange(() => {
  showMeasures({});
  scrollTo(0);
});
const redrawFor = onChange(() => (following() ? redraw() : scrollTo(start)));

watch(() => {
  restartStream(state.stream, state.settings?.rate);
  if (!subject()) return;
  const { length } = subject().channels;
  const firsts = Array.from({ length: Math.ceil(length / ROWS) }, (_, page) => page * ROWS);
  offer(
    $("page"),
    firsts.map((first) => [first, `Channels ${first + 1}–${Math.min(first + ROWS, length)}`]),
  );
  $("page").hidden = length <= ROWS;
  changeSubject(mode(), state.file?.opened);
  redrawFor(subject().channels, state.file?.revision, state.file?.progress);
  showTools();
});

function scrollBy(pixels) {
  if (following()) togglePause();
  scrollTo(start + (pixels / $("traces").clientWidth) * windowSeconds());
}

$("scale").append(...HEIGHTS_UV.map((uv) => option(`${uv} µV`, uv)));
for (const id of ["show", "page", "scale"]) $(id).onchange = redraw;
$("window").onchange = () => scrollTo(following() ? Infinity : start);
$("pause").onclick = togglePause;
$("position").oninput = ({ target }) => scrollTo(target.valueAsNumber);
$("position").onkeydown = (event) => {
  const windows = { ArrowLeft: -0.25, ArrowRight: 0.25, PageUp: -1, PageDown: 1 }[event.key];
  if (!windows) return;
  event.preventDefault();
  scrollTo(start + windows * windowSeconds());
};
$("traces").onpointermove = ({ buttons, movementX, movementY }) => {
  if (buttons && Math.abs(movementX) > Math.abs(movementY)) scrollBy(-movementX);
};
$("traces").addEventListener("wheel", ({ deltaX }) => following() || scrollBy(deltaX), {
  passive: true,
});
requestAnimationFrame(tick);
