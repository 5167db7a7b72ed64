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

addEventListener("keydown", ({ key, target, repeat, ctrlKey, metaKey, altKey }) => {
  const taken = target.closest("dialog, select") || target.type === "text";
  if (taken || repeat || ctrlKey || metaKey || altKey || !state || mode() !== "live") return;
  if (/^[1-9]$/.test(key)) mark(key);
  else if (key.toLowerCase() === "m") mark();
  else if (key.toLowerCase() === "p") togglePause();
});

listen(take);
