// The operator's page. Whatever the station sends goes into textContent, never into markup.
"use strict";

/** @typedef {{id: number, text: string, wants: "verdict"|"ready"|"reading"}} Prompt */
/** @typedef {{step: number, steps: number, kind: string, pattern: string, seconds: number, seconds_left: number, current_ma: ?number}} Progress */
/** @typedef {{name: string, panel: string, simulated: boolean, outcome: ?string, run: ?string, serial: ?string, recipe: ?string,
 *    message: ?string, progress: ?Progress, prompt: ?Prompt, safe_to_unplug: boolean, trouble: ?string}} Fixture */

// A sign and a word each, so that no verdict depends on its colour.
const VERDICTS = {
  idle: "READY", running: "\u25B6 RUNNING", look: "? LOOK", pass: "\u2714 PASS", fail: "\u2718 FAIL",
  incomplete: "\u25D0 INCOMPLETE", error: "! ERROR", aborted: "\u25A0 ABORTED", trouble: "! FIXTURE",
};

/** @type {(id: string) => any} */
const byId = (id) => document.getElementById(id);
/** @type {Fixture[]} */
let fixtures = [];
let chosen = 0;
/** The next scan resumes its unit's run. The label is scanned again, since the unit may have been swapped. */
let resuming = false;
let historyKey = "";

/** @type {(path: string, body?: object) => Promise<any>} */
async function call(path, body) {
  const post = body && { method: "POST", headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) };
  const response = await fetch(path, { ...post, signal: AbortSignal.timeout(body ? 30000 : 2000) });
  const reply = await response.json();
  if (!response.ok) throw new Error([reply.error, reply.hint].filter(Boolean).join(": "));
  return reply;
}

/** Returns whether the station accepted it.
 * @type {(fixture: Fixture, action: string, body: object) => Promise<boolean>} */
async function order(fixture, action, body) {
  let refusal = "";
  await call(`/api/fixtures/${encodeURIComponent(fixture.name)}/${action}`, body).catch((error) => { refusal = error.message; });
  byId("notice").textContent = refusal;
  await refresh();
  return !refusal;
}

/** @type {(fixture: Fixture, answer: string) => Promise<boolean>} */
const answer = (fixture, text) => order(fixture, "answer", { id: fixture.prompt?.id ?? 0, answer: text });

/** @type {(seconds: number) => string} */
function clock(seconds) {
  const whole = Math.round(seconds);
  return `${Math.floor(whole / 3600)}:${[Math.floor(whole / 60) % 60, whole % 60].map((part) => String(part).padStart(2, "0")).join(":")}`;
}

/** @type {(index: number) => HTMLElement} */
function makeTile(index) {
  const tile = byId("tile").content.firstElementChild.cloneNode(true);
  const actions = { yes: "pass", no: "fail", ready: "done" };
  for (const [name, text] of Object.entries(actions)) tile.querySelector(`.${name}`).onclick = () => answer(fixtures[index], text);
  tile.querySelector(".stop").onclick = () => order(fixtures[index], "stop", {});
  tile.onclick = () => choose(index);
  return byId("tiles").appendChild(tile);
}

/** @type {(fixture: Fixture, index: number) => void} */
function drawTile(fixture, index) {
  const tile = byId("tiles").children[index] ?? makeTile(index);
  const part = (/** @type {string} */ name) => tile.querySelector(name);
  const { progress, prompt } = fixture;
  const running = fixture.outcome === "running";
  const state = prompt ? "look" : fixture.outcome ?? (fixture.trouble ? "trouble" : "idle");
  const current = progress?.current_ma == null ? "" : ` \u00B7 ${Math.round(progress.current_ma)} mA`;
  const texts = {
    name: fixture.name,
    panel: fixture.panel + (fixture.simulated ? " (simulated)" : ""),
    verdict: VERDICTS[state],
    serial: fixture.serial ?? "",
    doing: progress ? `${fixture.recipe} ${progress.step}/${progress.steps}: ${progress.pattern}\n${clock(progress.seconds_left)} left${current}` : fixture.recipe ?? "",
    message: prompt?.text ?? [fixture.message, running ? null : fixture.trouble].filter(Boolean).join(". "),
    plug: fixture.safe_to_unplug ? "SAFE TO UNPLUG" : "DO NOT UNPLUG",
  };
  for (const [name, text] of Object.entries(texts)) {
    if (part(`.${name}`).textContent !== text) part(`.${name}`).textContent = text;
  }
  tile.dataset.state = state;
  tile.classList.toggle("chosen", index === chosen);
  part(".plug").classList.toggle("safe", fixture.safe_to_unplug);
  part("progress").hidden = !progress;
  part("progress").value = progress ? progress.seconds / (progress.seconds + progress.seconds_left || 1) : 0;
  part(".yes").hidden = part(".no").hidden = prompt?.wants !== "verdict";
  part(".ready").hidden = prompt?.wants !== "ready";
  part(".stop").hidden = !running;
  part(".report").hidden = !fixture.run;
  part(".report").href = `/runs/${encodeURIComponent(fixture.run ?? "")}`;
}

function draw() {
  fixtures.forEach(drawTile);
  const fixture = fixtures[chosen];
  const verb = fixture?.prompt ? "Answer" : fixture?.outcome === "running" ? "Running on" : resuming ? "Scan the unit to resume on" : "Scan a unit for";
  byId("target").textContent = `${verb} fixture ${fixture?.name ?? ""}`;
}

/** @type {(index: number) => void} */
function choose(index) {
  chosen = (index + fixtures.length) % fixtures.length;
  draw();
  byId("scan").focus({ preventScroll: true });
}

async function drawHistory() {
  const runs = await call(`/api/runs?serial=${encodeURIComponent(byId("search").value.trim())}`);
  byId("history").replaceChildren(...runs.map((/** @type {any} */ run) => {
    const row = document.createElement("tr");
    const outcome = VERDICTS[run.outcome] + (run.simulated ? " (simulated)" : "");
    for (const text of [new Date(run.started).toLocaleString(), run.serial, run.fixture, run.recipe, outcome, run.message]) row.insertCell().textContent = text ?? "";
    row.insertCell().append(Object.assign(document.createElement("a"), { href: `/runs/${encodeURIComponent(run.id)}`, target: "_blank", textContent: "Report" }));
    return row;
  }));
}

async function refresh() {
  const state = await call("/api/state").catch(() => null);
  byId("lost").hidden = Boolean(state);
  document.body.classList.toggle("lost", !state);
  // What was safe a moment ago may not be now.
  fixtures = state?.fixtures ?? fixtures.map((fixture) => ({ ...fixture, safe_to_unplug: false }));
  if (byId("tiles").children.length > fixtures.length) byId("tiles").replaceChildren();
  draw();
  if (!state) return;
  document.title = byId("station").textContent = state.station;
  byId("simulated").hidden = !fixtures.some((fixture) => fixture.simulated);
  byId("line").textContent = state.line ? `Line: ${state.line}` : "";
  const recipes = state.recipes.map((/** @type {{name: string}} */ recipe) => recipe.name);
  if (String(recipes) !== String([...byId("recipe").options].map((option) => option.value))) {
    byId("recipe").replaceChildren(...recipes.map((/** @type {string} */ name) => new Option(name, name)));
  }
  const key = String(fixtures.map((fixture) => [fixture.run, fixture.outcome]));
  if (key !== historyKey) await drawHistory().then(() => { historyKey = key; }, () => {});
}

/** @type {(text: string) => Promise<unknown>} */
async function scanned(text) {
  const fixture = fixtures[chosen];
  const word = text.toLowerCase();
  const named = fixtures.findIndex((each) => each.name.toLowerCase() === word);
  const notice = (/** @type {string} */ words) => { byId("notice").textContent = words; };
  if (named >= 0) {
    const number = fixture.prompt?.wants === "reading" && /^\d+$/.test(word);
    notice(number ? `${text} chose that fixture. As a reading, type ${Number(text)}.0` : "");
    return choose(named);
  }
  const resume = resuming;
  resuming = word === "resume";
  draw();
  if (resuming) return notice("");
  if (word === "stop") return order(fixture, "stop", {});
  // A stray scan must not say that the probe is in place.
  if (fixture.prompt?.wants === "ready" && !["", "done"].includes(word)) return notice(`Fixture ${fixture.name} waits for Enter or DONE`);
  if (fixture.prompt) return answer(fixture, text);
  // Nor must a stray answer or reading become a serial number.
  if (/^(|done|(p|f|pass|fail)(\s.*)?|\d+\.\d+|[\d.]+(\s+0?\.\d+){2})$/.test(word)) return notice(text && `Fixture ${fixture.name} is not asking anything`);
  if (!(await order(fixture, resume ? "resume" : "start", { serial: text, recipe: resume ? undefined : byId("recipe").value }))) return;
  const next = [...fixtures.slice(chosen), ...fixtures.slice(0, chosen)].find((each) => each.outcome !== "running");
  if (next) choose(fixtures.indexOf(next));
}

// A scanner types faster than the station answers, so scans are taken strictly in turn.
let turn = Promise.resolve();
byId("form").onsubmit = (/** @type {Event} */ event) => event.preventDefault();
byId("scan").onkeydown = (/** @type {KeyboardEvent} */ event) => {
  const text = byId("scan").value.trim();
  const move = { ArrowLeft: -1, ArrowUp: -1, ArrowRight: 1, ArrowDown: 1 }[event.key];
  const page = { PageUp: -1, PageDown: 1 }[event.key];
  if (event.key === "Enter") {
    byId("scan").value = "";
    turn = turn.then(() => scanned(text)).catch(() => {});
  } else if (move && !text) {
    turn = turn.then(() => choose(chosen + move));
  } else if (page) {
    byId("recipe").selectedIndex = (byId("recipe").selectedIndex + page + byId("recipe").length) % byId("recipe").length;
  } else {
    return;
  }
  event.preventDefault();
};
// Wherever the focus has strayed, a scan still lands in the box.
document.onkeydown = (event) => {
  const typing = event.key.length === 1 && event.key !== " " && !event.ctrlKey && !event.metaKey && !event.altKey;
  if (typing && document.activeElement !== byId("search")) byId("scan").focus({ preventScroll: true });
};
byId("search").oninput = () => drawHistory().catch(() => {});

(async function poll() {
  await refresh().finally(() => setTimeout(poll, 400));
})();
