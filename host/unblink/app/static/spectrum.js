import { prepare } from "./page.js";

const LOWEST_DB = -20,
  HIGHEST_DB = 40,
  HIGHEST_HZ = 45,
  LEFT = 48,
  BOTTOM = 18,
  TOP = 8;

export function drawSpectrum(canvas, { step, decibels }, channel) {
  const { pen, width, height, colour } = prepare(canvas);
  const x = (hertz) => LEFT + (hertz / HIGHEST_HZ) * (width - LEFT);
  const share = (db) => Math.max(0, Math.min(1, (HIGHEST_DB - db) / (HIGHEST_DB - LOWEST_DB)));
  const y = (db) => TOP + share(db) * (height - TOP - BOTTOM);
  pen.textAlign = "right";
  for (let db = LOWEST_DB; db <= HIGHEST_DB; db += 20) {
    pen.fillStyle = colour("line");
    pen.fillRect(LEFT, y(db), width, 1);
    pen.fillStyle = colour("soft");
    pen.fillText(`${db} dB`, LEFT - 5, y(db));
  }
  pen.textAlign = "center";
  for (let hertz = 10; hertz < HIGHEST_HZ; hertz += 10)
    pen.fillText(`${hertz} Hz`, x(hertz), height - 7);
  for (const kind of ["raw", "cleaned"]) {
    Object.assign(pen, { strokeStyle: colour(kind), lineWidth: 1.5 });
    pen.beginPath();
    decibels[kind]?.[channel]?.forEach((db, n) => pen.lineTo(x(n * step), y(db)));
    pen.stroke();
  }
}
