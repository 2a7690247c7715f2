// The officer's acts. The password is exchanged for a token, which lasts until the tab is closed or seafix restarts.

import { byId, setText } from "./dom.js";
import { ask, freshness } from "./feed.js";
import { angle, capitalised, metres } from "./format.js";
import { KNOT_MPS, distanceM } from "./track.js";

const OUTCOME_MS = 6000;
const GIVE_UP_MS = 15000;
const SAME_PLACE_M = 100;

let token = null;
let outcomeTimer = null;

function keep(newToken) {
  token = newToken;
  setText("lock", token ? "Lock" : "Unlock");
  try {
    sessionStorage.setItem("token", token ?? "");
  } catch {
    // Storage is off, so a reload locks the page.
  }
}

function tell(text, isDone) {
  setText("outcome", text);
  byId("outcome").classList.toggle("failed", !isDone);
  clearTimeout(outcomeTimer);
  outcomeTimer = setTimeout(() => setText("outcome", ""), OUTCOME_MS);
}

async function post(path, secret, body = {}) {
  // A header holds bytes, not letters.
  const bytes = String.fromCharCode(...new TextEncoder().encode(secret));
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), GIVE_UP_MS);
  try {
    const headers = { Authorization: `Bearer ${bytes}`, "Content-Type": "application/json" };
    const reply = await fetch(`control/${path}`, { method: "POST", headers, body: JSON.stringify(body), signal: abort.signal });
    return reply.ok ? await reply.json() : { status: reply.status, problem: (await reply.text()).trim() };
  } catch {
    return { problem: "seafix did not answer" };
  } finally {
    clearTimeout(timer);
  }
}

function agreed(id) {
  const dialog = byId(id);
  if (dialog.open) return false;
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => dialog.addEventListener("close", () => resolve(dialog.returnValue === "yes"), { once: true }));
}

async function unlocked() {
  setText("unlock-problem", "");
  while (!token) {
    const isGiven = await agreed("unlock");
    const password = byId("password").value;
    byId("password").value = "";
    if (!isGiven) return false;
    tell("Checking the password…", true);
    const reply = await post("unlock", password);
    tell("", true);
    if (reply.token) keep(reply.token);
    else setText("unlock-problem", `${capitalised(reply.problem)}.`);
  }
  return true;
}

function confirmed({ question, consequence, yes }) {
  setText("question", question);
  setText("consequence", consequence);
  setText("yes", yes);
  return agreed("confirm");
}

// `question` is called only once the password is in, so that what it says is new.
async function act(path, body, question) {
  if (!(await unlocked())) return;
  const asked = question?.();
  if (asked && !(await confirmed(asked))) return;
  if (asked?.isOutdated?.()) return tell("Not done: the position changed while you were asked. Check it again.", false);
  const reply = await post(path, token, asked?.body ?? body);
  if (reply.status === 401) {
    keep(null);
    return act(path, body, question);
  }
  if (reply.problem) tell(`${reply.status ? "Not done" : "Not confirmed"}: ${reply.problem}.`, false);
  else tell(`${capitalised(reply.done)}.`, true);
  ask();
}

export const answerAlerts = (answer, alert) => act(answer, { alert });

function acceptQuestion() {
  const { position, reckoned } = freshness().latest;
  const askedAt = performance.now();
  const apart = reckoned && position.lat_deg != null ? `It is ${metres(distanceM(position, reckoned))} from dead reckoning. ` : "";
  return {
    question: `Accept ${angle(position.lat_deg, 2, "NS").trim()} ${angle(position.lon_deg, 3, "EW")} as the ship's position?`,
    consequence: `${apart}The ECDIS, AIS and autopilot will take it as true. Accept it only if radar or bearings agree. This is logged.`,
    yes: "Accept position",
    body: { source: position.source },
    isOutdated() {
      const { latest, live } = freshness();
      const reachM = SAME_PLACE_M + (2 * (position.sog_kn ?? 0) * KNOT_MPS * (performance.now() - askedAt)) / 1000;
      return !live || [position, latest.position].some((each) => each.lat_deg == null) || distanceM(position, latest.position) > reachM;
    },
  };
}

const sourceQuestion = (source) => () => ({
  question: source ? `Use the receiver “${source}”?` : "Let seafix choose the receiver?",
  consequence: `${source ? "The bridge will get its position." : "It takes the first that is healthy."} This is logged.`,
  yes: source ? "Use this receiver" : "Choose automatically",
});

export function showControls({ controls, state, position }) {
  const isDistrusted = ["invalid", "suspect"].includes(state.name) && position.lat_deg != null;
  byId("lock").hidden = !controls;
  byId("accept").hidden = !(controls && isDistrusted);
  setText("controls-note", controls ? "" : "The controls are off, because no password is set.");
}

// Rows are drawn again as their words change, so their buttons are heard here.
addEventListener("click", ({ target }) => {
  const { alert, source } = target.dataset ?? {};
  if (alert) answerAlerts("acknowledge", alert);
  if (source) act("source", { source }, sourceQuestion(source));
  if (target.matches("dialog [type=button]")) target.closest("dialog").close();
});
byId("automatic").addEventListener("click", () => act("source", {}, sourceQuestion(null)));
byId("accept").addEventListener("click", () => act("accept-position", {}, acceptQuestion));
byId("lock").addEventListener("click", () => (token ? keep(null) : unlocked()));

try {
  keep(sessionStorage.getItem("token") || null);
} catch {
  keep(null);
}
