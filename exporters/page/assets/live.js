// Keeps the page current: it fetches the page again and changes only what differs,
// so that focus, selection, scrolling and open incidents stay as they are.

const REFRESH_MS = 2000;
const TIMEOUT_MS = 10000;
const main = document.querySelector("main");
const offline = document.querySelector("#offline");
const clock = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });
let lastAnswer = new Date();
let latestRequest = 0;

const keyOf = (node) => `${node.nodeName} ${node.dataset?.key ?? ""}`;

function patchChildren(parent, fresh) {
  const unused = new Map();
  for (const child of parent.childNodes) {
    if (!unused.has(keyOf(child))) unused.set(keyOf(child), []);
    unused.get(keyOf(child)).push(child);
  }
  const children = [...fresh.childNodes].map((wanted) => {
    const child = unused.get(keyOf(wanted))?.shift();
    if (child) patch(child, wanted);
    return child ?? wanted;
  });
  for (const child of [...unused.values()].flat()) child.remove();
  children.forEach((child, place) => {
    if (parent.childNodes[place] !== child) parent.insertBefore(child, parent.childNodes[place] ?? null);
  });
}

function patch(node, fresh) {
  if (node.nodeType !== Node.ELEMENT_NODE) {
    if (node.nodeValue !== fresh.nodeValue) node.nodeValue = fresh.nodeValue;
    return;
  }
  if (node.dataset.live && node.dataset.live === fresh.dataset.live) return;
  for (const name of node.getAttributeNames()) {
    if (!fresh.hasAttribute(name) && name !== "open") node.removeAttribute(name);
  }
  for (const { name, value } of fresh.attributes) {
    if (node.getAttribute(name) !== value && name !== "open") node.setAttribute(name, value);
  }
  patchChildren(node, fresh);
}

function showLocalTimes(root) {
  for (const time of root.querySelectorAll("time")) time.textContent = clock.format(new Date(time.dateTime));
}

function refreshVisiblePictures() {
  for (const picture of main.querySelectorAll("img[data-live]")) {
    const { top, bottom } = picture.getBoundingClientRect();
    if (picture.complete && bottom > 0 && top < innerHeight) {
      picture.src = `${picture.dataset.live}&t=${Date.now()}`;
    }
  }
}

function show(html) {
  const fresh = new DOMParser().parseFromString(html, "text/html");
  const focused = document.activeElement;
  showLocalTimes(fresh);
  document.title = fresh.title;
  patchChildren(main, fresh.querySelector("main"));
  if (focused !== document.activeElement) focused.focus({ preventScroll: true });
}

async function refresh() {
  const request = ++latestRequest;
  try {
    const response = await fetch(location.href, { signal: AbortSignal.timeout(TIMEOUT_MS) });
    const html = await response.text();
    if (request !== latestRequest) return;
    if ([401, 429].includes(response.status)) return location.reload();
    if (!response.ok && response.status !== 404) throw new Error(response.statusText);
    show(html);
    lastAnswer = new Date();
    offline.hidden = true;
  } catch {
    offline.textContent = `The agent has not answered since ${clock.format(lastAnswer)}. This page is out of date.`;
    offline.hidden = false;
  }
}

async function keepCurrent() {
  if (!document.hidden) {
    await refresh();
    if (offline.hidden) refreshVisiblePictures();
  }
  setTimeout(keepCurrent, REFRESH_MS);
}

function setUpFilters(form) {
  let typing;
  const apply = () => {
    const chosen = [...new FormData(form)].filter(([, value]) => value);
    history.replaceState(null, "", chosen.length ? `?${new URLSearchParams(chosen)}` : "./");
    refresh();
  };
  form.addEventListener("input", () => {
    clearTimeout(typing);
    typing = setTimeout(apply, 120);
  });
  form.addEventListener("submit", (event) => event.preventDefault());
  document.addEventListener("keydown", (event) => {
    if (event.key === "/" && event.target !== form.q) {
      event.preventDefault();
      form.q.focus();
    }
  });
}

function setUpActions(toast) {
  let clearing;
  async function post(action, body, done) {
    const route = `api/v1/rigs/${encodeURIComponent(toast.dataset.rig)}/${action}`;
    const headers = { "Content-Type": "application/json" };
    toast.textContent = await fetch(route, { method: "POST", headers, body: JSON.stringify(body) }).then(
      (response) => (response.ok ? done : response.text()),
      () => "The agent did not answer.",
    );
    clearTimeout(clearing);
    clearing = setTimeout(() => (toast.textContent = ""), 8000);
    refresh();
  }
  main.addEventListener("click", ({ target }) => {
    if (target.dataset.opens) document.getElementById(target.dataset.opens).showModal();
    if (target.id === "wake") post("snooze", { seconds: 0 }, "The snooze has ended.");
    const incident = target.closest("a[href^='#incident-']")?.getAttribute("href");
    if (incident) document.querySelector(incident).open = true;
  });
  document.querySelector("#confirm").addEventListener("submit", ({ submitter }) => {
    if (submitter.value) post("accept", {}, "Accepted. This view is being learned as normal.");
  });
  document.querySelector("#snooze").addEventListener("submit", ({ submitter }) => {
    if (submitter.value) post("snooze", { seconds: Number(submitter.value) }, `Snoozed for ${submitter.textContent}.`);
  });
}

document.querySelectorAll("#filters").forEach(setUpFilters);
document.querySelectorAll("#toast").forEach(setUpActions);
document.addEventListener("visibilitychange", () => document.hidden || refresh());
showLocalTimes(document);
setTimeout(keepCurrent, REFRESH_MS);
