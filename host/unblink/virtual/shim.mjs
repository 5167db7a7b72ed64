// Runs a guest module under MicroPython for WebAssembly: node shim.mjs RUNTIME FOLDER MODULE
// Each line is a call of its own, because this build collects garbage only between calls.
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { pathToFileURL } from "node:url";

const [runtime, folder, module] = process.argv.slice(2);
const { loadMicroPython } = await import(pathToFileURL(join(runtime, "micropython.mjs")));
const python = await loadMicroPython({ url: join(runtime, "micropython-ulab.wasm") });

function copy(from, to) {
  python.FS.mkdirTree(to);
  for (const entry of readdirSync(from, { withFileTypes: true })) {
    const [source, target] = [join(from, entry.name), `${to}/${entry.name}`];
    if (entry.isDirectory()) copy(source, target);
    else python.FS.writeFile(target, readFileSync(source));
  }
}

function guarded(work) {
  try {
    return work();
  } catch (error) {
    console.log(error.message);
    process.exit(1);
  }
}

copy(folder, "/lib");
// With much more garbage, finding room is slow; with much less, collecting is.
python.pyimport("gc").threshold(100_000);
// The build's own ticks_us moves only once a millisecond.
const realMicroseconds = () => Math.floor(performance.now() * 1000) % 2 ** 30;
const answer = guarded(() =>
  python.pyimport("unblink_guest.serve").answerer(module, realMicroseconds),
);
for await (const line of createInterface({ input: process.stdin })) {
  if (!line) break;
  process.stdout.write(`${guarded(() => answer(line))}\n`);
}
process.exit(0);
