// An open file: its events, the methods compared, and saving the result.
import { bind, choose, fill } from "./choices.js";
import { schema } from "./form.js";
import { $, clock, element, items, offer, onChange, put } from "./page.js";
import { reworded, sends } from "./problems.js";
import { address, get, state, watch } from "./server.js";
import { middle, scrollTo, showFileMarks, windowSeconds } from "./viewer.js";

let marks = [];
let chosenLabel = ""; // it outlasts a cleaning, during which the label may be absent
let last = null; // the event last jumped to, and where that left the window

const loadMarks = onChange(async (revision) => {
  const loaded = await get("file/events").catch(() => []); // closed meanwhile
  if (revision !== state.file?.revision) return;
  marks = loaded;
  last = null;
  put($("event"), "");
  showFileMarks(marks);
  const labels = [...Map.groupBy(marks, ([, , label]) => label)];
  offer($("event-label"), [
    ["", `All events (${marks.length})`],
    ...labels.map(([label, { length }]) => [label, `${label} (${length})`]),
  ]);
  if (labels.some(([label]) => label === chosenLabel)) $("event-label").value = chosenLabel;
});

// Near an end of the file an event cannot be centred, so the window alone cannot tell which it is.
function jump(direction) {
  const label = $("event-label").value;
  const chosen = marks.filter((mark) => !label || mark[2] === label);
  const here = last?.middle === middle() ? chosen.indexOf(last.mark) : -1;
  const edge = middle() - (direction * windowSeconds()) / 2;
  const nearest =
    direction > 0
      ? chosen.findIndex(([onset]) => onset >= edge)
      : chosen.findLastIndex(([onset]) => onset <= edge);
  const index = here < 0 ? nearest : here + direction;
  const mark = chosen[index];
  if (!mark) {
    const none = `No ${direction > 0 ? "later" : "earlier"} event.`;
    put($("event"), state.file.progress < 1 ? "Events are listed once it is cleaned." : none);
    return;
  }
  scrollTo(mark[0] - windowSeconds() / 2);
  last = { mark, middle: middle() };
  showFileMarks(marks.map((each) => (each === mark ? [...mark, true] : each)));
  put($("event"), `${index + 1} of ${chosen.length}: ${mark[2]} at ${clock(mark[0], 1)}`);
}

const showScores = onChange((scores) => {
  $("scores").hidden = $("report").hidden = !scores;
  $("cautions").replaceChildren(...items(scores?.cautions.map(reworded) ?? []));
  if (!scores) return;
  const row = ([name, ...cells], tag = "td") =>
    element("tr", {}, element("th", {}, name), ...cells.map((cell) => element(tag, {}, cell)));
  $("scores").replaceChildren(row(scores.headings, "th"), ...scores.rows.map((each) => row(each)));
});

const suggestName = onChange((_opened, name) => fill($("output"), name));

watch(() => {
  const { file } = state;
  if (!file) return;
  loadMarks(file.revision, file.progress === 1);
  showScores(file.scores);
  suggestName(file.opened, file.suggested);
  put($("saved"), file.saved.join(" "));
  put($("save"), file.saving === null ? "Save" : `Saving, ${Math.floor(100 * file.saving)}%`);
});

const methods = schema.cleaning.find(({ name }) => name === "method").choices;
offer($("compared"), [["", "nothing"], ...methods.map((method) => [method, method])]);
bind("compared", () => fill($("compared"), state.file?.compared ?? ""));
$("compared").onchange = ({ target }) => choose("compared", target, { compared: target.value });
$("event-label").onchange = ({ target }) => {
  chosenLabel = target.value;
};
$("previous").onclick = () => jump(-1);
$("next").onclick = () => jump(1);
$("report").href = address("file/report");
sends($("compare"), "file/scores");
sends($("save"), "file/saved", () => ({ name: $("output").value }));
