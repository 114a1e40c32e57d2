"use strict";
const byId = (id, page = document) => page.getElementById(id);

async function get(address) {
  const answer = await fetch(address, { signal: AbortSignal.timeout(60000) });
  return answer.text();
}

async function load(details) {
  const part = details.querySelector(".details");
  try {
    part.innerHTML = await get(details.dataset.from); // the server has escaped it
  } catch {
    part.textContent = "The board does not answer.";
  }
}

// An action that has not changed keeps its element, and so stays open and keeps its scroll position.
function showActions(fresh) {
  const list = byId("actions");
  const focused = document.activeElement.closest("article")?.id;
  const wanted = [...fresh.children].map((article) => {
    const old = byId(article.id);
    if (old?.dataset.version === article.dataset.version) return old;
    article.querySelector("details").open = Boolean(old?.querySelector("details").open);
    return document.importNode(article, true);
  });
  if (wanted.length === list.children.length && wanted.every((article, at) => article === list.children[at])) return;
  list.replaceChildren(...wanted);
  if (focused) byId(focused)?.querySelector("summary").focus({ preventScroll: true });
}

async function refresh() {
  try {
    const answer = await fetch(location.href, { signal: AbortSignal.timeout(10000) });
    const text = (await answer.text()).replace(/<style[^]*?<\/style>/, "");
    const page = new DOMParser().parseFromString(text, "text/html");
    for (const id of ["seen", "verdict", "letters"]) {
      const [old, fresh] = [byId(id), byId(id, page)];
      old.className = fresh.className;
      if (old.innerHTML !== fresh.innerHTML) old.replaceChildren(...fresh.childNodes);
    }
    showActions(byId("actions", page));
    document.title = page.title;
    byId("lost").hidden = true;
  } catch {
    byId("lost").hidden = false;
    byId("verdict").className = "verdict stale";
    document.title = "The board does not answer · exdate";
  }
  setTimeout(refresh, 2000);
}

document.addEventListener("toggle", (event) => event.target.open && load(event.target), true);
setTimeout(refresh, 1000);
