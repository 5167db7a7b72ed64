// Head maps, from above with the nose up. A few electrodes are too few to colour the scalp between.
import { $, onChange, put } from "./page.js";

function shape(tag, attributes, ...children) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  made.append(...children);
  return made;
}

// `discs` has, for each channel, a class, a share of the full size and a text; or nothing.
function draw(svg, channels, discs) {
  const placed = channels.filter(({ position }) => position).length;
  const radius = placed > 24 ? 9 : placed > 10 ? 16 : 22;
  const electrodes = channels.flatMap(({ name, position }, n) => {
    if (!position || !discs[n]) return [];
    const { grade, size, text } = discs[n];
    const [x, y] = [100 * position[0], -100 * position[1]];
    const title = shape("title", {}, `${name}: ${text}`);
    const disc = shape("circle", { cx: x, cy: y, r: radius * size, class: `disc ${grade}` }, title);
    const label = shape("text", { x, y, "font-size": radius * 0.85 }, name);
    return placed > 24 || name.length > 4 ? [disc] : [disc, label];
  });
  svg.setAttribute("viewBox", "-145 -146 290 280");
  svg.replaceChildren(
    shape("path", { d: "M-15-124L0-143L15-124", class: "outline" }),
    shape("circle", { r: 125, class: "outline" }),
    ...electrodes,
  );
}

export const drawContact = onChange((channels, contacts) => {
  const discs = contacts.map(({ grade, word }) => ({ grade, size: 1, text: word }));
  draw($("contact-map"), channels, discs);
});

// A disc's area is what is taken from that electrode at the top of a blink.
export const drawBlinkPattern = onChange((channels, pattern) => {
  const uv = channels.map(({ kind, position }, n) =>
    kind === "EEG" && position ? (pattern?.[n] ?? 0) : null,
  );
  const most = Math.max(...uv.map(Math.abs));
  const disc = (value) => ({
    grade: value < 0 ? "negative" : "positive",
    size: most ? 1.35 * Math.sqrt(Math.abs(value) / most) : 0,
    text: `${value} µV`,
  });
  draw(
    $("blink-map"),
    channels,
    uv.map((value) => value !== null && disc(value)),
  );
  put($("blink-caption"), most ? `Blink, up to ${most} µV` : "No blink taken out yet");
});
