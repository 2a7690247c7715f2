// Asks the daemon twice a second, and knows whether its last answer is new enough to show as live.

const POLL_MS = 500;
const OFFLINE_MS = 2600;
const GIVE_UP_MS = 5000;
const LOST_MS = 10000;
const MOST_OPEN = 4;

let latest = null;
let askedAt = Date.now(); // age runs from the question, so that an answer held up on its way is not taken as new
let live = false;
let slowMs = 0; // how long the last answer took, if too long to be of use
let open = 0;
let mostOpen = MOST_OPEN;
let isOwed = false; // a question is due as soon as there is room for it
let [questions, answered] = [0, 0];
let unansweredAt = null; // the first question since the last answer
let onAnswer = null;

export function freshness() {
  const ageMs = Math.abs(Date.now() - askedAt);
  live &&= ageMs <= OFFLINE_MS;
  const isSlow = slowMs > 0 && ageMs < slowMs + GIVE_UP_MS;
  // A hidden page may seldom be let ask, which is no reason to sound.
  const isLost = !live && latest && unansweredAt !== null && Date.now() - unansweredAt > LOST_MS;
  return { latest, live, isLost, ageMs, slowMs: isSlow ? slowMs : 0, isStarting: !latest && ageMs <= OFFLINE_MS };
}

function take(status, asked) {
  const tookMs = Date.now() - asked;
  // Questions overlap, so that a long way to the daemon leaves no gap. On a thin link they would only queue.
  if (tookMs > OFFLINE_MS - POLL_MS) mostOpen = 1;
  else if (tookMs < POLL_MS) mostOpen = MOST_OPEN;
  // Grey ends only when the next answer will be in time too, or the page would flash.
  live = freshness().live || tookMs + Math.max(POLL_MS, tookMs / mostOpen) < OFFLINE_MS - 100;
  unansweredAt = null;
  const before = latest;
  [latest, askedAt, slowMs] = [status, asked, live ? 0 : tookMs];
  try {
    onAnswer(status, before?.run === status.run ? before : null);
  } catch (error) {
    live = false; // part of the page is still that of an older answer
    throw error;
  }
}

// A proxy may answer in JSON too, while seafix is down.
async function fetchStatus(query, signal) {
  const reply = await fetch(`status.json${query}`, { signal });
  if (!reply.ok) throw new Error(`status ${reply.status}`);
  return reply.json();
}

export async function ask() {
  isOwed = open >= mostOpen;
  if (isOwed) return;
  const [asked, number, had] = [Date.now(), ++questions, latest];
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), GIVE_UP_MS);
  open++;
  unansweredAt ??= asked;
  try {
    let status = await fetchStatus(had ? `?since=${had.track.count}&history=${had.history.count}` : "", abort.signal);
    if (had && had.run !== status.run) status = await fetchStatus("", abort.signal);
    if (number > answered) {
      answered = number;
      take(status, asked);
    }
  } catch (error) {
    console.debug(error); // the page goes grey unless the next try works
  }
  clearTimeout(timer);
  open--;
  if (isOwed) ask();
}

// `show` is given each answer, and the one before it unless seafix has restarted between them.
export function follow(show) {
  onAnswer = show;
  setInterval(ask, POLL_MS);
  ask();
}
