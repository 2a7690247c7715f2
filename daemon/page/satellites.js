// The sky plot and the signal bars.

import { byId, centred, html, setChildren, setText, svg } from "./dom.js";

const SYSTEMS = { G: "GPS", R: "GLONASS", E: "Galileo", C: "BeiDou", J: "QZSS" };
const [MARK_WIDTH, MARK_HEIGHT, MARGIN] = [32, 17, 20]; // pixels, so that the names keep their size on any screen
const [WEAKEST_DBHZ, STRONGEST_DBHZ] = [10, 55];

const classes = (satellite) =>
  `satellite system-${satellite.id[0]} ${satellite.excluded ? "excluded" : satellite.used ? "used" : "unused"}`;

function place(azimuthDeg, elevationDeg, horizon) {
  const radius = horizon * (1 - elevationDeg / 90);
  const azimuth = (azimuthDeg * Math.PI) / 180;
  return { x: radius * Math.sin(azimuth), y: -radius * Math.cos(azimuth) };
}

// Marks that would hide each other's names are eased apart.
function spread(marks) {
  for (let round = 0; round < 12; round++) {
    for (const [index, one] of marks.entries()) {
      for (const other of marks.slice(0, index)) {
        const [dx, dy] = [one.x - other.x || 0.1, one.y - other.y];
        const push = Math.max(1 / Math.max(Math.abs(dx) / MARK_WIDTH, Math.abs(dy) / MARK_HEIGHT) - 1, 0) / 2;
        [one.x, one.y] = [one.x + dx * push, one.y + dy * push];
        [other.x, other.y] = [other.x - dx * push, other.y - dy * push];
      }
    }
  }
  return marks;
}

export function showSky({ satellites }) {
  const used = satellites.filter((satellite) => satellite.used).length;
  setText("counts", `${used} in use of ${satellites.length} tracked`);
  const horizon = Math.max(Math.min(...centred(byId("sky"))) - MARGIN, 0);
  const grid = [
    svg("circle", { r: horizon, class: "water" }),
    ...[30, 60].map((elevation) => svg("circle", { r: horizon * (1 - elevation / 90), class: "grid" })),
    svg("path", { d: `M${-horizon} 0H${horizon}M0 ${-horizon}V${horizon}`, class: "grid" }),
    ...[..."NESW"].map((point, index) => svg("text", place(90 * index, 0, horizon + 12), point)),
  ];
  const places = satellites
    .filter((satellite) => satellite.elevation_deg != null)
    .map((satellite) => ({ satellite, ...place(satellite.azimuth_deg, Math.max(satellite.elevation_deg, 0), horizon) }));
  const box = { x: -MARK_WIDTH / 2, y: -MARK_HEIGHT / 2, width: MARK_WIDTH, height: MARK_HEIGHT, rx: 6 };
  const marks = spread(places).map(({ satellite, x, y }) => {
    const attributes = { class: classes(satellite), transform: `translate(${x.toFixed(1)} ${y.toFixed(1)})` };
    return svg("g", attributes, svg("rect", box), svg("text", {}, satellite.id));
  });
  setChildren("sky", [...grid, ...marks]);
}

function bar(satellite) {
  const strength = satellite.cn0_dbhz;
  const column = html("i", {});
  const share = ((strength ?? 0) - WEAKEST_DBHZ) / (STRONGEST_DBHZ - WEAKEST_DBHZ);
  column.style.height = `${(4 * Math.min(Math.max(share, 0.04), 1)).toFixed(2)}rem`;
  const value = html("span", {}, strength == null ? "" : strength.toFixed(0));
  return html("div", { class: classes(satellite) }, value, column, html("span", {}, satellite.id.slice(1)));
}

export function showSignals(satellites) {
  const groups = Object.entries(SYSTEMS).flatMap(([letter, name]) => {
    const bars = satellites.filter((satellite) => satellite.id[0] === letter).map(bar);
    if (!bars.length) return [];
    const group = html("figure", { class: `system-${letter}` }, html("div", {}, ...bars), html("figcaption", {}, name));
    group.style.flex = `${bars.length} 1 ${bars.length * 1.3}rem`;
    return [group];
  });
  setChildren("signals", groups.length ? groups : [html("p", {}, "No satellites are tracked.")]);
}
