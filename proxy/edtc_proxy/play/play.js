// Sends each click to the server, and shows the view that comes back. lobby.py makes the view.

const ladder = new Ladder(byId("ladder"));
const tabs = [...document.querySelectorAll("[data-lesson]")];
const CORRUPTING = ["drop", "substitute", "spoof", "attack"];
let view = null;
let advice = null; // "hint" or "solution", once asked for
let queue = Promise.resolve();
let waiting = 0;

function notify(text, isError = false) {
  byId("notice").textContent = text;
  byId("notice").classList.toggle("error", isError);
}

// Relative to the page, which a proxy may serve under a path of its own, even with no last slash.
function urlOf(path) {
  return `${location.origin}${location.pathname.replace(/\/?$/, "/")}${path}${location.search}`;
}

async function post(path, body) {
  let reply, text;
  try {
    const headers = { "Content-Type": "application/json" };
    reply = await fetch(urlOf(path), { method: "POST", headers, body: JSON.stringify(body) });
    text = await reply.text();
  } catch (error) {
    return { error: `The server does not answer. Is edtc play still running? (${error.message})` };
  }
  try {
    const answer = JSON.parse(text);
    if (answer.game || answer.error) return answer;
  } catch {} // a refusal, or a proxy's own page
  const isPlain = reply.headers.get("Content-Type")?.startsWith("text/plain");
  return { error: `${isPlain ? text.slice(0, 300) : "The answer is not from edtc play."} (HTTP ${reply.status})` };
}

// Requests go one at a time, so that quick keys act in their order.
function send(request) {
  document.body.setAttribute("aria-busy", ++waiting > 0);
  queue = queue.then(async () => {
    const [path, body] = request();
    const answer = await post(path, body);
    if (answer.error) notify(`⚠ ${answer.error}`, true);
    else show(answer);
    document.body.setAttribute("aria-busy", --waiting > 0);
  });
}

function open(lesson, solved = false) {
  advice = solved ? "solution" : null;
  send(() => ["games", { lesson, solved, replaces: view?.game }]);
}

function act(name) {
  const choices = { forgery: byId("forgery").value, lie: byId("lie").value, attack: byId("attacks").value };
  send(() => [`games/${view.game}`, { do: name, ...choices }]);
}

function showLesson() {
  const { isMet, moral, hint, solution } = view;
  byId("setting").textContent = view.setting;
  byId("goal").textContent = view.goal;
  byId("status").textContent = { true: "✓ Goal reached:", false: "✗ Goal missed:" }[isMet] ?? "Goal:";
  byId("lesson").className = { true: "met", false: "missed" }[isMet] ?? "";
  const asked = { hint: `Hint: ${hint}`, solution: `Solution: ${solution} It is planned, so press Step to watch it.` };
  byId("advice").textContent = moral ?? asked[advice] ?? (isMet === false ? "Go back, or start again." : "");
  byId("hint").hidden = byId("solution").hidden = !hint;
  for (const tab of tabs) {
    const isOpen = tab.dataset.lesson === view.lesson;
    tab.setAttribute("aria-current", isOpen);
    if (isOpen && isMet) tab.classList.add("done");
  }
}

function show(next) {
  if (next.lesson !== view?.lesson) {
    const options = Object.entries(next.forgeries).map(([name, words]) => new Option(words, name));
    byId("forgery").replaceChildren(...options);
    Object.assign(byId("lie"), { value: "", placeholder: next.liePrompt, hidden: false });
    history.replaceState(null, "", `#${next.lesson}`);
  }
  view = next;
  showLesson();
  const ending = view.isOver ? { symbols: [{ title: "The outputs", fields: view.outputs }] } : {};
  showMoment({ ...view.moment, ...ending });
  ladder.show(view.ladder, view.ladder.rows.length - 1);
  // Not `disabled`, which would take the keyboard's focus away.
  const bar = (name, isBarred) => byId(name).setAttribute("aria-disabled", Boolean(isBarred));
  for (const name of CORRUPTING) bar(name, view.obstacle);
  for (const name of ["pass", "step", "event", "end"]) bar(name, view.isOver);
  bar("back", view.moment.time === 0);
  byId("download").href = urlOf(`games/${view.game}/script`);
  const verdict = { true: "✓ Goal reached.", false: "✗ Goal missed." }[view.isMet];
  notify(verdict ?? (view.planned ? `Planned for Step: ${view.planned}` : view.obstacle ?? ""));
}

for (const name of [...CORRUPTING, "pass", "back", "step", "event", "end"]) {
  byId(name).addEventListener("click", () => view && act(name));
}
for (const tab of tabs) tab.addEventListener("click", () => open(tab.dataset.lesson));
byId("again").addEventListener("click", () => open(view?.lesson));
byId("solution").addEventListener("click", () => open(view?.lesson, true));
byId("hint").addEventListener("click", () => {
  advice = advice === "hint" ? null : "hint";
  showLesson();
});
byId("forgery").addEventListener("change", () => (byId("lie").hidden = byId("forgery").value !== "lie"));

document.addEventListener("keydown", (event) => {
  if (event.altKey || event.ctrlKey || event.metaKey) return;
  if (event.target.matches("input, select")) {
    if (event.key === "Escape" || (event.key === "Enter" && event.target.matches("input"))) event.target.blur();
    return;
  }
  const key = { ArrowLeft: "←", ArrowRight: "→" }[event.key] ?? event.key.toUpperCase();
  const control = [...document.querySelectorAll("[data-key]")].find((each) => each.dataset.key === key);
  if (!control || (control.hidden && control !== byId("lie"))) return;
  event.preventDefault();
  if (control !== byId("lie")) return control.click();
  byId("forgery").value = "lie";
  control.hidden = false;
  control.focus();
  control.select();
});

open(tabs.find((tab) => `#${tab.dataset.lesson}` === location.hash)?.dataset.lesson);
