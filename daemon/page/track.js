// The track around the vessel or its dead reckoning, and the protection circle enlarged, each with its scale.

import { byId, centred, svg } from "./dom.js";
import { metres } from "./format.js";

const EARTH_RADIUS_M = 6371000;
const RADIANS = Math.PI / 180;
const AUTO_POINTS = 300;
const VECTOR_S = 30;
export const KNOT_MPS = 1852 / 3600;
const LONGEST_STEP_M = 500; // a longer one is a jump
const LONGEST_LINE_PX = 20000;

let points = [];
let chosenReach = null; // metres from the middle to the nearest edge; null follows the track
let reach = 10;
let shown = null;

// Answers overlap, so one may bring points again. `had` is undefined at a start.
export function extendTrack(track, had) {
  const fresh = track.points.slice(Math.max(track.points.length - (track.count - (had ?? 0)), 0));
  points = [...(had === undefined ? [] : points), ...fresh].slice(-track.kept);
}

// Metres east and north on the plane that touches the middle, which holds at the poles and the date line.
function offset([lat, lon], [middleLat, middleLon]) {
  const [phi, phi0, lambda] = [lat * RADIANS, middleLat * RADIANS, (lon - middleLon) * RADIANS];
  const north = Math.sin(phi) * Math.cos(phi0) - Math.cos(phi) * Math.sin(phi0) * Math.cos(lambda);
  return [EARTH_RADIUS_M * Math.cos(phi) * Math.sin(lambda), EARTH_RADIUS_M * north];
}

const pointOf = (place) => [place.lat_deg, place.lon_deg];

export function distanceM(one, other) {
  const half = (name) => Math.sin(((one[name] - other[name]) * RADIANS) / 2) ** 2;
  const haversine = half("lat_deg") + Math.cos(one.lat_deg * RADIANS) * Math.cos(other.lat_deg * RADIANS) * half("lon_deg");
  return 2 * EARTH_RADIUS_M * Math.asin(Math.sqrt(Math.min(haversine, 1)));
}

function roundDown(length) {
  const power = 10 ** Math.floor(Math.log10(length));
  return power * [5, 2, 1].find((step) => step * power <= length * 1.001);
}

function trackLines(offsets, scale) {
  const paths = { safe: "", caution: "", unsafe: "", jump: "" };
  const at = ({ east, north }) => `${(east * scale).toFixed(1)} ${(-north * scale).toFixed(1)}`;
  offsets.forEach((point, index) => {
    const before = offsets[index - 1];
    if (!point || !before) return;
    const step = Math.hypot(point.east - before.east, point.north - before.north);
    if (step * scale > LONGEST_LINE_PX) return;
    paths[step > LONGEST_STEP_M ? "jump" : point.state] += `M${at(before)}L${at(point)}`;
  });
  return Object.entries(paths).map(([state, d]) => svg("path", { d, class: `wake ${state}` }));
}

function gridLines(width, height, step) {
  let d = "";
  for (let line = -Math.ceil(width / step); line * step < width; line++) d += `M${line * step} ${-height}V${height}`;
  for (let line = -Math.ceil(height / step); line * step < height; line++) d += `M${-width} ${line * step}H${width}`;
  return svg("path", { d, class: "grid" });
}

function scaleBar(x, y, length, scale) {
  return svg(
    "g",
    { class: "scale", transform: `translate(${x} ${y})` },
    svg("path", { d: `M0 -5V0H${length * scale}V-5` }),
    svg("text", { x: length * scale + 6 }, metres(length)),
  );
}

function vessel({ cog_deg: course, sog_kn: speed, integrity }, scale) {
  if (course == null) return svg("circle", { r: 4, class: `vessel ${integrity}` });
  return svg(
    "g",
    { transform: `rotate(${course})` },
    svg("path", { d: `M0 0V${-speed * KNOT_MPS * VECTOR_S * scale}`, class: "vector" }),
    svg("path", { d: "M0 -10L6 7L0 4L-6 7Z", class: `vessel ${integrity}` }),
  );
}

const label = (words, y, tone) => svg("text", { y, class: `label ${tone}` }, words);

// Not a ship: it has no course or bound that can be believed.
const doubted = (words) => [svg("path", { d: "M0 -11L11 0L0 11L-11 0Z", class: "doubted" }), label("?", 4, "unsafe"), label(words, 27, "unsafe")];

// What is known without a fix. The middle is the dead-reckoned position, if there is one.
function fallback({ last_good: lastGood, reckoned, withheld, position }, middle, scale) {
  const pixels = (place) => offset(pointOf(place), middle).map((length, axis) => length * scale * (axis ? -1 : 1));
  const at = (place, ...marks) =>
    distanceM(place, reckoned ?? lastGood) * scale < LONGEST_LINE_PX ? [svg("g", { transform: `translate(${pixels(place)})` }, ...marks)] : [];
  const isSouth = pixels(lastGood)[1] >= 0; // the two labels go on opposite sides
  const cross = svg("path", { d: "M-5 -5L5 5M-5 5L5 -5", class: "last-good" });
  const known = [...at(lastGood, cross, label("Last good", isSouth ? 21 : -12, "")), ...(withheld ? at(position, ...doubted("Withheld")) : [])];
  if (!reckoned) return known;
  const clear = Math.min(Math.max(reckoned.radius_m * scale, 8), 100);
  return [
    svg("circle", { r: reckoned.radius_m * scale, class: "reckoned circle" }),
    svg("path", { d: `M0 0L${pixels(lastGood)}`, class: "reckoned" }),
    svg("path", { d: "M-8 2A8 8 0 0 1 8 2ZM0 0h.1", class: "reckoned mark" }),
    label(`DR ± ${metres(Math.ceil(reckoned.radius_m))}`, isSouth ? -clear - 5 : clear + 14, "caution"),
    ...known,
  ];
}

function marks(status, middle, scale) {
  const { position } = status;
  if (status.state.name === "suspect") return doubted("Suspect");
  if (position.valid) return [protection(position, scale), vessel(position, scale)];
  return status.last_good ? fallback(status, middle, scale) : [];
}

const protection = (position, scale) =>
  svg("circle", { r: (position.hpl_m ?? 0) * scale, class: `protection ${position.integrity}` });

function showCloseUp(position) {
  const element = byId("close-up");
  element.toggleAttribute("hidden", !position.hpl_m);
  if (!position.hpl_m) return;
  const [width, height] = centred(element);
  const scale = (0.56 * height) / position.hpl_m;
  element.replaceChildren(
    protection(position, scale),
    svg("circle", { r: (position.h95_m ?? 0) * scale, class: "likely" }),
    svg("circle", { r: 2, class: "vessel" }),
    svg("text", { y: 16 - height, class: "caption" }, `Protection ${metres(position.hpl_m)}`),
    scaleBar(10 - width, height - 9, roundDown(position.hpl_m), scale),
  );
}

export function showTrack(status) {
  shown = status;
  const { position } = status;
  const { valid } = position;
  const all = valid ? [...points, [position.lat_deg, position.lon_deg, position.integrity]] : points;
  const known = valid ? null : (status.reckoned ?? status.last_good);
  const middle = known ? pointOf(known) : all.filter(Boolean).pop();
  const [width, height] = centred(byId("track"));
  showCloseUp(position);
  if (!middle || !width) return byId("track").replaceChildren();

  const offsets = all.map((point) => {
    const [east, north] = point ? offset(point, middle) : [];
    return point && { east, north, state: point[2] };
  });
  const nearest = Math.min(width, height);
  const recent = offsets.slice(-AUTO_POINTS).filter(Boolean);
  const needed = Math.max(
    1.5 * (position.hpl_m ?? 0),
    1.1 * (position.sog_kn ?? 0) * KNOT_MPS * VECTOR_S,
    1.5 * (known?.radius_m ?? 0),
    0.1,
    ...recent.map(({ east, north }) => 1.1 * nearest * Math.max(Math.abs(east) / width, Math.abs(north) / height)),
  );
  // The range changes in steps and reluctantly, as a chart that breathes is hard to read.
  if (needed > reach || needed < reach / 2.5) reach = needed * 1.3;
  const scale = nearest / (chosenReach ?? reach);
  const step = roundDown(120 / scale);
  byId("track").replaceChildren(
    gridLines(width, height, step * scale),
    ...trackLines(offsets, scale),
    ...marks(status, middle, scale),
    scaleBar(14 - width, height - 14, step, scale),
  );
}

function zoom(factor) {
  chosenReach = factor && Math.min(Math.max((chosenReach ?? reach) * factor, 0.1), 50000);
  byId("zoom-auto").setAttribute("aria-pressed", chosenReach === null);
  if (shown) showTrack(shown);
}

byId("zoom-in").addEventListener("click", () => zoom(0.5));
byId("zoom-out").addEventListener("click", () => zoom(2));
byId("zoom-auto").addEventListener("click", () => zoom(null));
