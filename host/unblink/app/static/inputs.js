// A row for each input: its name, its kind and its contact.
import { bind, choose, fill } from "./choices.js";
import { drawBlinkPattern, drawContact } from "./head.js";
import { $, element, items, offer, onChange, option, put } from "./page.js";
import { sends } from "./problems.js";
import { mode, state, subject, watch } from "./server.js";

const MILD = ["settling", "noisy", "jump"];
const ADVICE = {
  mains: "Mains: press the electrode on or wet it, check the bias electrode, and move off cables.",
  railed: "Railed: the electrode is off, or its offset needs a lower gain.",
  detached: "Detached: the electrode has no contact.",
  flat: "Flat: the input is shorted or unplugged.",
};
const rows = [];
let measures = {};

function addRow() {
  const n = rows.length + 1;
  const name = element("input", { type: "text", ariaLabel: `Name of input ${n}`, value: `CH${n}` });
  const kind = element("select", { ariaLabel: `Kind of input ${n}` });
  kind.append(option("EEG"), option("eye"));
  const [contact, rms] = ["contact", "rms"].map((className) => element("span", { className }));
  const number = element("span", { className: "hint" }, String(n));
  const item = element("li", { className: "input" }, number, name, kind, contact, rms);
  name.onchange = () => {
    spreadFrom(n - 1);
    chooseRows(name);
  };
  kind.onchange = () => chooseRows(kind);
  rows.push({ item, name, kind, contact, rms });
  $("electrodes").append(item);
}

function resize(count) {
  while (rows.length < count) addRow();
  while (rows.length > count) rows.pop().item.remove();
}

// A pasted list goes a name to a row. An empty place leaves its row as it is.
function spreadFrom(first) {
  const names = rows[first].name.value.split(/[,;\t]/).map((name) => name.trim());
  if (names.length < 2) return;
  const { settings, inputs } = subject();
  names[0] ||= settings.names[first] ?? "";
  const needed = first + names.findLastIndex(Boolean) + 1;
  if (needed > (inputs ?? rows.length)) return; // it stays in one row, and is refused there
  resize(Math.max(rows.length, needed));
  names.forEach((name, n) => {
    if (name) rows[first + n].name.value = name;
  });
}

function objectionTo(name, n, names) {
  const first = names.indexOf(name);
  if (!name) return `input ${n + 1} has no name. Give it one.`;
  if (first < n) return `inputs ${first + 1} and ${n + 1} are both ${name}. Rename one.`;
  return /[,;\t]/.test(name) && `input ${n + 1} has more names than there are inputs. Give fewer.`;
}

function chooseRows(control) {
  const names = rows.map(({ name }) => name.value.trim());
  const eog = names.filter((_, n) => rows[n].kind.value === "eye");
  if (subject().settable.includes("names")) {
    choose("inputs", control, { names, eog }, names.map(objectionTo).find(Boolean));
  } else choose("inputs", control, { eog });
}

bind("inputs", () => {
  const { channels, settable, inputs } = subject();
  resize(channels.length);
  channels.forEach(({ name, kind }, n) => {
    fill(rows[n].name, name);
    fill(rows[n].kind, kind);
    rows[n].name.readOnly = !settable.includes("names");
  });
  $("electrodes-panel").classList.toggle(
    "long-names",
    channels.some(({ name }) => name.length > 9),
  );
  $("in-use").hidden = !inputs;
  offer(
    $("input-count"),
    Array.from({ length: inputs ?? 0 }, (_, n) => [n + 1, n + 1]),
  );
  fill($("input-count"), channels.length);
});

$("input-count").onchange = ({ target }) => {
  resize(Number(target.value));
  chooseRows(target);
};
sends($("impedances"), "impedances");

function contactOf(name, channel) {
  const live = mode() === "live";
  const word = (live ? state.live.electrodes : measures.electrodes)?.[channel] ?? "";
  const details = [];
  if (word === "mains" && measures.mains) details.push(`${Math.round(measures.mains[channel])} µV`);
  if (live && Object.hasOwn(state.ohms, name)) {
    details.push(state.ohms[name] === null ? "open" : `${Math.round(state.ohms[name] / 1000)} kΩ`);
  }
  const grade = word === "good" ? "good" : MILD.includes(word) ? "warn" : word && "bad";
  return { word, grade, text: [word, ...details].filter(Boolean).join(", ") };
}

function showContact() {
  if (!subject()) return;
  const { channels, measures_impedance } = subject();
  const contacts = channels.map(({ name }, channel) => contactOf(name, channel));
  rows.forEach(({ contact, rms }, channel) => {
    put(contact, contacts[channel]?.text ?? "");
    contact.className = `contact ${contacts[channel]?.grade ?? ""}`;
    put(rms, measures.rms?.[channel]?.toFixed(1) ?? "");
  });
  const advice = new Set(contacts.map(({ word }) => ADVICE[word]).filter(Boolean));
  put($("advice"), [...advice].join(" "));
  $("impedances").hidden = !measures_impedance;
  $("heads").hidden = !channels.some(({ position }) => position);
  $("no-heads").hidden = !$("heads").hidden || mode() === "file"; // whose names are fixed
  drawContact(channels, contacts);
  drawBlinkPattern(channels, measures.pattern);
}

export function showMeasuresOfInputs(latest) {
  measures = latest;
  showContact();
}

const showNotes = onChange((notes) => {
  $("noted").hidden = !notes.length;
  put($("note-count"), `Guessed or left out: ${notes.length} note${notes.length > 1 ? "s" : ""}`);
  $("notes").replaceChildren(...items(notes));
});

watch(() => {
  showContact();
  showNotes(subject()?.notes ?? []);
});
