// Opening a recording: one in the app's folder, or one that is dropped and copied there.
import { $, element, listed, onChange, put } from "./page.js";
import { attempt, sends } from "./problems.js";
import { ask, get, send, state, watch } from "./server.js";

// Of the files that make one recording, the one to open.
const HEADER = /\.(vhdr|set|cdt)$/i;
const options = [...$("reading").querySelectorAll("input")];
let largestBytes = Infinity;

const size = (bytes) =>
  bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${Math.round(bytes / 1e6)} MB`;

function parsed(option, text) {
  const parts = text.split(",").map((part) => part.trim());
  if (option === "channels") return parts.filter(Boolean);
  if (option === "kinds") {
    const pairs = parts.map((part) => part.match(/^(.+?)\s*=\s*(\w+)$/)?.slice(1));
    if (!pairs.every(Boolean)) throw new Error(`--kinds cannot be ${text}. Write A=eeg,B=other.`);
    return Object.fromEntries(pairs);
  }
  if (option === "rate" && !(text > 0 && text < Infinity)) {
    throw new Error(`--rate cannot be ${text}. Give samples per second, such as 250.`);
  }
  return text;
}

function open(name) {
  const given = options.filter(({ value }) => value.trim());
  const reading = Object.fromEntries(
    given.map(({ name, value }) => [name, parsed(name, value.trim())]),
  );
  return send("file", { name, reading });
}

async function listFiles() {
  const { folder, files, largest_bytes } = await get("files");
  const press = (name) => (button) => attempt(button, () => open(name));
  const rows = files.map(({ name, bytes }) => listed(name, size(bytes), press(name)));
  largestBytes = largest_bytes;
  put($("folder"), `In ${folder}`);
  $("files").replaceChildren(...(rows.length ? rows : [element("li", {}, "No recordings yet.")]));
}

function showOpener() {
  if (!$("opener").open) $("opener").showModal();
  return attempt($("browse"), listFiles);
}

async function copyAndOpen(files) {
  if (!files.length) return;
  await showOpener();
  attempt($("browse"), async () => {
    const names = [];
    for (const file of files) {
      if (file.size > largestBytes) {
        throw new Error(`${file.name} is over ${size(largestBytes)}. Use unblink clean for it.`);
      }
      names.push((await ask("PUT", "files", file, { name: file.name })).name);
    }
    await listFiles();
    await open(names.find((name) => HEADER.test(name)) ?? names[0]);
  });
}

for (const button of document.querySelectorAll("[data-opens-file]")) button.onclick = showOpener;
$("close-opener").onclick = () => $("opener").close();
$("browse").onclick = () => $("upload").click();
$("upload").onchange = ({ target }) => {
  copyAndOpen([...target.files]);
  target.value = "";
};
addEventListener("dragover", (event) => event.preventDefault());
addEventListener("drop", (event) => {
  if (!event.dataTransfer.files.length) return;
  event.preventDefault();
  if (!state.guide) copyAndOpen([...event.dataTransfer.files]);
});
sends($("close-file"), "file", undefined, "DELETE");

// What was said of one file must not be taken for true of the next.
const finish = onChange(() => {
  $("opener").close();
  for (const input of options) input.value = "";
});
watch(() => finish(state.file?.opened));
