// Keeps a page up to date. It asks for the same page again, and changes in place only what differs.
"use strict";

const POLL_MS = 2000;
const PATIENCE_MS = 15000;
const meta = (page) => page.querySelector("meta[name=version]");
let version = meta(document).content;
let clockLeadMs = Number(meta(document).dataset.now) - Date.now();
let answeredAt = Date.now();
let latestRequest = 0;
let isChoosing = false;

const isAlike = (a, b) => a.nodeName === b.nodeName && a.dataset?.key === b.dataset?.key;

// Nodes that stay are never moved, so they keep the focus, a selection and what has been typed.
function patch(node, fresh) {
  if (node.isEqualNode(fresh)) return;
  if (node.nodeType !== Node.ELEMENT_NODE) return void (node.nodeValue = fresh.nodeValue);
  for (const { name } of [...node.attributes]) if (!fresh.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  const chosen = fresh.value;
  let next = node.firstChild;
  for (const child of [...fresh.childNodes]) {
    let match = next;
    while (match && !isAlike(match, child) && child.nodeType === Node.ELEMENT_NODE) match = match.nextSibling;
    if (!match || !isAlike(match, child)) {
      node.insertBefore(child, next);
      continue;
    }
    while (next !== match) next = removed(next);
    patch(match, child);
    next = match.nextSibling;
  }
  while (next) next = removed(next);
  if (node.matches("select, input") && node !== document.activeElement && node.type !== "file") node.value = chosen;
}

function removed(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

async function refresh() {
  const request = ++latestRequest;
  let page = null;
  try {
    const headers = version ? { "If-None-Match": version } : {};
    const response = await fetch(location.href, { headers, signal: AbortSignal.timeout(PATIENCE_MS) });
    const text = new DOMParser().parseFromString(await response.text(), "text/html");
    page = meta(text) && text;
    answeredAt = page || response.status === 304 ? Date.now() : 0;
  } catch {
    answeredAt = 0;
  }
  if (request !== latestRequest) return;
  if (page) {
    // A form stands still, so that what is confirmed is what was read.
    const isStill = document.querySelector("main[data-still]") && !isChoosing;
    version = meta(page).content;
    clockLeadMs = Number(meta(page).dataset.now) - Date.now();
    document.title = page.title;
    for (const part of ["header", "#status", ...(isStill ? [] : ["main"])]) patch(document.querySelector(part), page.querySelector(part));
    isChoosing = false;
  }
  document.body.classList.toggle("loading", isChoosing);
  tick();
}

function load() {
  version = null;
  isChoosing = true;
  document.body.classList.add("loading");
  refresh();
}

function visit(address) {
  history.pushState(null, "", address);
  load();
}

function choose(form, changed) {
  const query = new URLSearchParams(new FormData(form));
  if (changed === "auction" || changed === "day") query.delete("mtu");
  visit(`?${query}`);
}

// It also runs first when a hidden tab or a sleeping computer comes back, before any answer can.
function tick() {
  document.getElementById("offline").hidden = Date.now() - answeredAt < PATIENCE_MS;
  for (const element of document.querySelectorAll(".countdown")) {
    const seconds = Math.ceil((element.dataset.until - Date.now() - clockLeadMs) / 1000);
    const days = Math.floor(seconds / 86400);
    const time = new Date(Math.max(0, seconds) * 1000).toISOString().slice(11, 19);
    element.textContent = seconds <= 0 ? "due" : days ? `${days} d ${time}` : time;
  }
}

async function poll() {
  if (!document.hidden) await refresh();
  setTimeout(poll, POLL_MS);
}

document.addEventListener("change", ({ target }) => {
  if (target.matches(".choices select, .choices [type=datetime-local]")) choose(target.form, target.name);
});
document.addEventListener("submit", (event) => {
  if (!event.target.matches(".choices")) return;
  event.preventDefault();
  choose(event.target);
});
document.addEventListener("click", (event) => {
  const chart = event.target.closest("svg[data-link]");
  const sameView = event.target.closest('a[href^="?"]');
  if (chart) {
    const { left, width } = chart.getBoundingClientRect();
    const column = Math.min(chart.dataset.count - 1, Math.floor(((event.clientX - left) / width) * chart.dataset.count));
    location.assign(`${chart.dataset.link}&mtu=${Number(chart.dataset.first) + column}`);
  } else if (sameView && !(event.ctrlKey || event.metaKey || event.shiftKey)) {
    event.preventDefault();
    visit(sameView.href);
  }
});
document.addEventListener("visibilitychange", tick);
addEventListener("popstate", load);

tick();
setInterval(tick, 500);
setTimeout(poll, POLL_MS);
