// Each module watches the server's state, and keeps its own part of the page.
import "./header.js";
import "./tabs.js";
import "./chooser.js";
import "./form.js";
import "./guide.js";
import "./opener.js";
import "./review.js";
import { mark } from "./recorder.js";
import { listen, mode, state } from "./server.js";
import { take, togglePause } from "./viewer.js";

function actionOf(key) {
  if (/^[1-9]$/.test(key)) return () => mark(key);
  return { m: () => mark(), p: togglePause }[key.toLowerCase()];
}

addEventListener("keydown", (event) => {
  const { key, target, repeat, ctrlKey, metaKey, altKey } = event;
  const taken = target.closest("dialog") || (target.type === "text" && !target.readOnly);
  if (taken || ctrlKey || metaKey || altKey || !state || mode() !== "live" || !actionOf(key))
    return;
  event.preventDefault(); // or a list that has the focus would jump to that letter
  if (!repeat) actionOf(key)();
});

listen(take);
