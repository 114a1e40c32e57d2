"use strict";
const byId = (id, page = document) => page.getElementById(id);
const ask = (address, seconds) => fetch(address, { signal: AbortSignal.timeout(seconds * 1000) });

// Makes a change, and leaves the reader's focus, and what they were looking at, where they were.
function keepingPlace(change) {
  const inView = (one) => one.getBoundingClientRect().bottom > 0 && one.getBoundingClientRect().top < innerHeight;
  const focused = document.activeElement;
  const home = focused.closest("article, #letters");
  const anchor = [home, ...byId("actions").children].find((one) => one && inView(one));
  const top = anchor?.getBoundingClientRect().top;
  const isAtTop = scrollY === 0;
  const tables = [...document.querySelectorAll(".scrolls")].map((one) => [one.parentNode, one.scrollLeft, one.scrollTop]);
  change();
  for (const [part, left, down] of tables) part.querySelector(".scrolls")?.scrollTo(left, down);
  if (home?.isConnected && document.activeElement !== focused) successorOf(focused, home)?.focus({ preventScroll: true });
  if (anchor?.isConnected && !isAtTop) scrollBy(0, anchor.getBoundingClientRect().top - top);
}

function successorOf(focused, home) {
  if (focused.isConnected) return focused;
  const isSame = (one) => one.className === focused.className && commandOf(one) === commandOf(focused);
  return [...home.querySelectorAll(".copy, .scrolls")].find(isSame) ?? home.querySelector("summary");
}

// Each part as it came. What is on the page may differ, as while a button says "Copied".
const served = new WeakMap();
function remember(root) {
  for (const part of root.querySelectorAll("#seen, #verdict, #letters, summary, .needs")) served.set(part, part.innerHTML);
  return root;
}

function update(old, fresh) {
  const html = fresh.innerHTML;
  old.className = fresh.className;
  if (html !== served.get(old)) old.replaceChildren(...fresh.childNodes);
  served.set(old, html);
}

// An action keeps its element, and so stays open, with its filter and its page.
function showActions(fresh) {
  const list = byId("actions");
  const wanted = [...fresh.children].map((article) => {
    const old = byId(article.id);
    if (!old) return remember(document.importNode(article, true));
    for (const part of ["summary", ".needs"]) update(old.querySelector(part), article.querySelector(part));
    old.className = article.className;
    Object.assign(old.dataset, article.dataset);
    return old;
  });
  const stays = new Set(wanted);
  for (const article of [...list.children]) if (!stays.has(article)) article.remove();
  wanted.forEach((article, at) => article === list.children[at] || list.insertBefore(article, list.children[at] ?? null));
}

// A part that could not be loaded is asked for again at each refresh.
const loaded = new WeakMap();
const loading = new WeakSet();
async function load(part, address, version) {
  if (loading.has(part) || loaded.get(part) === address + version) return false;
  loading.add(part);
  loaded.delete(part);
  let html = "<p>The board does not answer. It will be asked again.</p>";
  try {
    const answer = await ask(address, 60);
    html = await answer.text(); // the server has escaped it
    if (answer.ok) loaded.set(part, address + version);
  } catch {}
  keepingPlace(() => (part.innerHTML = html));
  loading.delete(part);
  return loaded.has(part);
}

function showDetails(article) {
  const { action, version, series } = article.dataset;
  load(article.querySelector(".workings"), `/action?${action}`, version);
  if (!article.querySelector(".chain")) {
    article.querySelector(".details").append(byId("chain").content.cloneNode(true));
    article.querySelector(".chain a").href = `/series.csv?${action}`;
  }
  article.querySelector(".chain").hidden = series === "0";
  if (series !== "0") showSeries(article);
}

async function showSeries(article) {
  const [form, part] = [article.querySelector(".chain form"), article.querySelector(".series")];
  const query = new URLSearchParams(new FormData(form));
  if (!(await load(part, `/series?${article.dataset.action}&${query}`, article.dataset.version))) return;
  const { page = 1, last = 1 } = part.firstElementChild.dataset;
  for (const button of form.querySelectorAll("[data-step]")) {
    const to = Number(page) + Number(button.dataset.step);
    button.dataset.to = to;
    button.ariaDisabled = to < 1 || to > last; // `disabled` would drop the focus
  }
  showSeries(article); // the reader may have typed on
}

function turnTo(page, control) {
  const article = control.closest("article");
  control.form.elements.page.value = page;
  article.querySelector(".scrolls")?.scrollTo({ top: 0 });
  showSeries(article);
}

const commandOf = (button) => button.closest(".command")?.querySelector("code").textContent;
async function copy(button) {
  let isCopied = true;
  try {
    await navigator.clipboard.writeText(commandOf(button));
  } catch { // only https and localhost have that clipboard
    getSelection().selectAllChildren(button.previousElementSibling);
    isCopied = document.execCommand("copy");
  }
  button.textContent = byId("said").textContent = isCopied ? "Copied" : "Press Ctrl-C";
  setTimeout(() => ([button.textContent, byId("said").textContent] = ["Copy", ""]), 2000);
}

async function refresh() {
  try {
    const text = (await (await ask(location.href, 10)).text()).replace(/<style[^]*?<\/style>/, "");
    const page = new DOMParser().parseFromString(text, "text/html");
    keepingPlace(() => {
      for (const id of ["seen", "verdict", "letters"]) update(byId(id), byId(id, page));
      showActions(byId("actions", page));
      byId("lost").hidden = true;
    });
    document.title = page.title;
    for (const open of document.querySelectorAll("details[open]")) showDetails(open.parentNode);
  } catch {
    byId("lost").hidden = false;
    byId("verdict").className = "verdict stale";
    document.title = "The board does not answer · exdate";
  }
  setTimeout(refresh, 2000);
}

document.addEventListener("toggle", ({ target }) => target.open && showDetails(target.parentNode), true);
document.addEventListener("input", ({ target }) => target.name === "find" && turnTo(1, target));
document.addEventListener("submit", (event) => event.target.closest(".chain") && event.preventDefault());
document.addEventListener("click", ({ target }) => {
  if (target.matches(".copy")) copy(target);
  if (target.matches("[data-step][aria-disabled=false]")) turnTo(target.dataset.to, target);
});
remember(document);
setTimeout(refresh, 1000);
