// The parts of the page that are words and numbers.

import { byId, html, setChildren, setText } from "./dom.js";
import { angle, capitalised, counted, course, duration, fixed, metres, roleOf, timeOfDay } from "./format.js";

const FIXES = {
  single: "Stand-alone",
  dgnss: "DGNSS",
  "rtk-float": "RTK float",
  "rtk-fixed": "RTK fixed",
  ppp: "PPP",
  receiver: "Receiver's own",
};
const SERVICES = { has: "Galileo HAS", ssr: "SSR stream" };
const STANDINGS = { suspect: "Suspect position", invalid: "Withheld position", unsafe: "Unsafe position", caution: "Unchecked position" };

const entry = (name, value, note = "") =>
  html("div", {}, html("dt", {}, name), html("dd", {}, value, html("small", { class: note }, note)));

function showPlace(prefix, place) {
  setText(`${prefix}latitude`, angle(place?.lat_deg, 2, "NS"));
  setText(`${prefix}longitude`, angle(place?.lon_deg, 3, "EW"));
}

export function showNavigation({ position, altitude_m: altitude, withheld, state, corrections, last_good: lastGood }) {
  const { valid, time_utc: time, correction_age_s: age, heading_deg: heading, authenticated } = position;
  setText("clock", time && valid ? `${time.slice(0, 10)} ${timeOfDay(time)}` : "");
  setText("standing", STANDINGS[state.name] ?? "Position");
  setText("reference", valid ? `${position.reference === "ccrp" ? "reference point" : "antenna"}, WGS 84` : "");
  showPlace("", position);
  setText("course", course(position.cog_deg));
  setText("speed", fixed(position.sog_kn, 1));
  byId("navigation").classList.toggle("withheld", withheld);
  byId("navigation").hidden = Boolean(lastGood) && !valid && !withheld;
  setChildren("facts", [
    entry("Fix", withheld ? "Withheld" : (FIXES[position.fix] ?? "None")),
    entry("Error, 95 %", metres(position.h95_m)),
    entry("HDOP", fixed(position.hdop, 1)),
    entry("Above the sea", fixed(altitude, 1, " m")),
    ...(corrections ? [entry(SERVICES[corrections.service], `${corrections.satellites} of ${position.satellites} corrected`)] : []),
    ...(age == null ? [] : [entry("Corrections' age", fixed(age, 1, " s"))]),
    ...(heading == null ? [] : [entry("Heading, two antennas", `${course(heading)}°T ± ${fixed(position.heading_sigma_deg, 1, "°")}`)]),
    ...(authenticated ? [entry("Authenticated", `${authenticated} of ${position.satellites}`)] : []),
  ]);
}

export function showFallback({ last_good: lastGood, reckoned }) {
  byId("fallback").hidden = !lastGood;
  byId("reckoned").hidden = !reckoned;
  showPlace("last-", lastGood);
  showPlace("reckoned-", reckoned);
  if (lastGood) {
    setText("last-age", `${duration(lastGood.age_s)} ago`);
    setText("last-time", lastGood.time_utc ? `at ${timeOfDay(lastGood.time_utc)}` : "");
  }
  if (reckoned) {
    const motion = reckoned.cog_deg == null ? "" : `, ${course(reckoned.cog_deg)}°T ${fixed(reckoned.sog_kn, 1, " kn")}`;
    setText("reckoned-radius", `Within ${metres(Math.ceil(reckoned.radius_m))}`);
    setText("reckoned-method", `(95 %), by ${reckoned.method}${motion}`);
  }
}

export function showIntegrity({ position, integrity, state }) {
  const { hpl_m: protection, accuracy_level_m: accuracy, excluded } = integrity;
  const reasons = [
    position.lat_deg == null ? position.reason : integrity.reason,
    excluded.length ? `left out as faulty: ${excluded.join(", ")}` : "",
  ];
  setText("meaning", state.meaning);
  setText("reason", reasons.filter(Boolean).map((reason) => `${capitalised(reason)}.`).join(" "));
  setText("action", state.name === "safe" ? "" : state.action);
  setText("protection", metres(protection));
  setText("accuracy", metres(accuracy));
  byId("gauge").style.width = `${Math.min(100, (100 * (protection ?? 0)) / accuracy)}%`;
}

export function showReceivers({ receivers, controls }) {
  const chosen = receivers.find((receiver) => receiver.chosen);
  byId("receivers-card").hidden = receivers.length < 2;
  byId("automatic").hidden = !(controls && chosen);
  setText("choice", chosen ? `the officer has chosen “${chosen.name}”` : "chosen automatically");
  const item = ({ name, state, words, in_use: inUse, chosen: isChosen }) =>
    html(
      "li",
      { class: state },
      html("b", {}, name),
      html("strong", {}, inUse ? "In use" : ""),
      html("span", { class: "health" }, capitalised(words)),
      controls && !isChosen ? html("button", { type: "button", "data-source": name }, "Use…") : "",
    );
  setChildren("receivers", receivers.map(item));
}

export function showWeather({ weather, air }) {
  const quantity = (title, { value, source }, decimals, unit) => entry(title, fixed(value, decimals, unit), source);
  setText("weather-place", weather ? "at the antenna" : "at the sensors");
  setText("delays-note", weather ? "" : "need a position");
  setChildren("weather", [
    quantity("Pressure", air.pressure, 1, " hPa"),
    quantity("Temperature", air.temperature, 1, " °C"),
    quantity("Humidity", air.humidity, 0, " %"),
  ]);
  setChildren("delays", [
    entry("Dry air", fixed(weather?.zenith_dry_m, 3, " m")),
    entry("Water vapour", fixed(weather?.zenith_wet_m, 3, " m")),
    entry("Ionosphere, L1", fixed(weather?.zenith_ionosphere_m, 2, " m")),
  ]);
}

export function showLinks(links) {
  setChildren(
    "links",
    links.map((link) => {
      const counts = Object.entries({
        frame: link.frames,
        "bad frame": link.bad_frames,
        drop: link.drops,
        reconnection: link.reconnections,
      });
      return html(
        "li",
        { class: link.state },
        html("b", {}, roleOf(link)),
        html("span", { class: "name" }, link.name),
        html("span", { class: "health" }, capitalised(link.words)),
        html("small", {}, counts.filter(([, count]) => count).map(([noun, count]) => counted(count, noun)).join(", ")),
      );
    }),
  );
}
