// Asks the monitor for its state twice a second, and for each figure when a spectrum has arrived.
// Whatever comes from the monitor is set as text, never as HTML.

const PAUSE_MS = 500;
const STATES = { idle: "Idle", checking: "Checking", running: "Measuring", finishing: "Calculating" };

let state = { cells: [], ending: null };
let lost = false;
let chosen = null;
const pictures = new Map(); // By key(): the count of spectra when it was asked for, and its URL.

const byId = (id) => document.getElementById(id);
const key = (cell, kind) => `${kind} ${cell.name}`;
const pause = (ms) => new Promise((resume) => setTimeout(resume, ms));
const capital = (text) => text[0].toUpperCase() + text.slice(1);
const over = () => lost || state.ending !== null;
const shownCell = () => state.cells.find((cell) => cell.name === chosen) ?? state.cells[0];
const stateOf = (cell) => (over() ? "Not watched" : (STATES[cell.state] ?? capital(cell.state)));

function amount(value, digits, unit) {
  if (value === null) return "–";
  return `${Number(value.toFixed(digits)).toFixed(digits).replace("-", "−")} ${unit}`;
}

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

// Unchanged text is left alone, so that it can be selected.
function put(target, text, className = target.className) {
  if (target.textContent !== (text || "")) target.textContent = text || "";
  target.className = className;
  target.hidden = !text;
}

function show() {
  const link = state.ending ? "Ended" : lost ? "No connection" : "Live";
  const why = state.ending ? `has ended. ${state.ending}` : "has ended or cannot be reached.";
  put(byId("link"), link, over() ? "mark bad" : "mark good");
  put(byId("ending"), over() && `The monitor ${why} What you see is the last that it sent.`);
  const cell = shownCell();
  document.title = [link, cell?.name, cell?.source, "zburst"].filter(Boolean).join(" · ");
  if (!cell) return;
  showSelector(cell);
  showReadings(cell);
  showEvents(cell);
  for (const figure of document.querySelectorAll("figure")) showFigure(cell, figure);
}

function showSelector(shown) {
  const nav = byId("cells");
  nav.hidden = state.cells.length < 2;
  state.cells.forEach((cell, place) => {
    const parts = () => [element("b"), " ", element("span"), element("small")];
    const button = nav.children[place] ?? nav.appendChild(element("button", ...parts()));
    const [name, mark, details] = button.children;
    put(name, cell.name);
    if (cell.trouble) put(mark, cell.fault ? "Fault" : "Problem", "mark bad");
    else put(mark, stateOf(cell), "mark");
    const voltage = cell.fresh && !over() && amount(cell.voltage_v, 3, "V");
    put(details, [cell.source ?? "not connected", voltage].filter(Boolean).join(" · "));
    button.ariaPressed = cell === shown;
    button.onclick = () => {
      chosen = cell.name;
      show();
    };
  });
}

function showReadings(cell) {
  const virtual = cell.source && cell.source !== "measured";
  put(byId("source"), virtual && `${capital(cell.source)} data: no real cell is being measured.`);
  put(byId("board"), [cell.name, cell.board].filter(Boolean).join(" · "));
  put(byId("trouble"), cell.trouble);
  put(byId("warnings"), cell.warnings.join(" "));
  put(byId("state"), stateOf(cell));
  const fault = cell.fault ?? (cell.voltage_v === null ? "–" : "none");
  put(byId("fault"), capital(fault.replaceAll("-", " ")), cell.fault ? "bad" : "reading");
  put(byId("voltage"), amount(cell.voltage_v, 4, "V"));
  put(byId("current"), amount(cell.current_a, 3, "A"));
  put(byId("temperature"), amount(cell.temperature_c, 1, "°C"));
  put(byId("count"), String(cell.count));
  put(byId("missed"), cell.missed && `${cell.missed} missed`);
  byId("progress").value = cell.state === "running" && !over() ? cell.progress : 0;
  document.body.classList.toggle("stale", over() || !cell.fresh);
}

function showEvents(cell) {
  const rows = cell.events.map(({ at, text, times }) =>
    element("tr", element("th", at), element("td", times > 1 ? `${text} (${times} times)` : text)),
  );
  const table = byId("events");
  if (table.textContent !== rows.map((row) => row.textContent).join("")) table.replaceChildren(...rows);
  byId("log").hidden = !rows.length;
}

function showFigure(cell, figure) {
  const drawable = cell.figures.includes(figure.id);
  const picture = drawable ? pictures.get(key(cell, figure.id)) : undefined;
  const image = figure.querySelector("img");
  if (picture?.url && image.src !== picture.url) image.src = picture.url;
  image.hidden = !picture?.url;
  let excuse = picture || lost ? "This figure could not be fetched." : "Drawing…";
  if (!drawable) excuse = "No samples: the link is too slow for them, or the board began the burst.";
  if (!cell.count) excuse = "No spectrum yet.";
  put(figure.querySelector("p"), image.hidden && excuse);
}

async function get(path, patienceMs) {
  const reply = await fetch(path, { signal: AbortSignal.timeout(patienceMs) });
  if (!reply.ok) throw new Error(reply.statusText);
  return reply;
}

async function followState() {
  while (!state.ending) {
    try {
      const next = await (await get("state", 5000)).json();
      if (state.run && next.run !== state.run) return location.reload();
      next.cells.sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }));
      [state, lost] = [next, false];
    } catch {
      lost = true;
    }
    show();
    await pause(PAUSE_MS);
  }
}

// The shown cell's most outdated figure. Then the other cells', so that all outlast the monitor.
function nextFigure() {
  for (const cell of state.cells.length ? [shownCell(), ...state.cells] : []) {
    const drawnAt = (kind) => pictures.get(key(cell, kind))?.count ?? 0;
    const [kind] = [...cell.figures].sort((a, b) => drawnAt(a) - drawnAt(b));
    if (kind && drawnAt(kind) < cell.count) return { cell, kind };
  }
  return null;
}

async function fetchFigure({ cell, kind }) {
  const url = await get(`figure?${new URLSearchParams({ cell: cell.name, kind })}`, 60000)
    .then(async (reply) => URL.createObjectURL(await reply.blob()))
    .catch(() => null);
  const old = pictures.get(key(cell, kind))?.url;
  if (!url) await pause(2 * PAUSE_MS); // To learn whether the monitor is gone.
  if (!url && lost) return;
  pictures.set(key(cell, kind), { count: cell.count, url });
  show();
  if (old) URL.revokeObjectURL(old);
}

async function followFigures() {
  for (;;) {
    const wanted = !lost && nextFigure();
    if (wanted) await fetchFigure(wanted);
    else if (state.ending) return;
    else await pause(PAUSE_MS / 5);
  }
}

followState();
followFigures();
