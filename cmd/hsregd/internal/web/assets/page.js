// @ts-check
// The server draws everything. This script fetches the page again and patches it in place, and turns
// clicks and keys on a picture into the choice of a pixel.
"use strict";
(() => {
  const live = "live" in document.body.dataset;
  const period = 1000;
  document.documentElement.classList.add("js");

  /** @param {string} selector @param {string} name @param {ParentNode} root @returns {number[]} */
  const numbers = (selector, name, root = document) =>
    (root.querySelector(selector)?.getAttribute(name) ?? "").split(" ").map(Number);

  /**
   * Makes a node equal to another, keeping what it can, so that focus, scrolling and typing survive.
   * @param {ChildNode} old @param {ChildNode} fresh
   */
  function patch(old, fresh) {
    if (old.isEqualNode(fresh)) return;
    if (!(old instanceof Element && fresh instanceof Element) || old.tagName !== fresh.tagName) return old.replaceWith(fresh);
    for (const { name } of [...old.attributes]) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
    for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
    const olds = [...old.childNodes], freshes = [...fresh.childNodes];
    freshes.forEach((node, i) => (olds[i] ? patch(olds[i], node) : old.append(node)));
    olds.slice(freshes.length).forEach((node) => node.remove());
  }

  /** @param {string} text @returns {Document} */
  const parse = (text) => new DOMParser().parseFromString(text, "text/html");

  /** @param {string} text @param {boolean} lost */
  function announce(text, lost) {
    const status = document.getElementById("connection");
    if (status && status.textContent !== text) status.textContent = text;
    status?.classList.toggle("lost", lost);
  }

  // Each request has a number. An answer that a later request has overtaken is dropped.
  let latest = 0, tag = "", timer = 0;

  /** @param {() => Promise<void>} work @param {number} mine */
  async function request(work, mine) {
    clearTimeout(timer);
    try {
      await work();
      announce("Live", false);
    } catch (error) {
      if (mine === latest) announce(`Not live: ${error instanceof TypeError ? "the daemon does not answer" : /** @type {Error} */ (error).message}`, true);
    }
    if (mine === latest) timer = setTimeout(poll, period);
  }

  /** @param {string} url @param {Record<string, string>} headers @returns {Promise<Response>} */
  async function get(url, headers) {
    // The origin leaves out a password in the page's address, which fetch would refuse.
    const response = await fetch(location.origin + url, { headers, signal: AbortSignal.timeout(30000) });
    if (!response.ok && response.status !== 304) throw new Error((await response.json().catch(() => ({}))).error ?? response.statusText);
    return response;
  }

  function poll() {
    if (document.hidden) timer = setTimeout(poll, period);
    else refresh();
  }

  function refresh() {
    const mine = ++latest;
    request(async () => {
      const response = await get(location.pathname + location.search, tag ? { "If-None-Match": tag } : {});
      if (response.status === 304) return;
      const old = document.querySelector("main"), fresh = parse(await response.text()).querySelector("main");
      if (mine !== latest || !old || !fresh) return;
      tag = response.headers.get("ETag") ?? "";
      patch(old, fresh);
    }, mine);
  }

  /** Puts choices into the address and the form. An empty one is removed. @param {Record<string, string | number>} choices */
  function choose(choices) {
    const query = new URLSearchParams(location.search);
    for (const [name, value] of Object.entries(choices)) {
      if (value === "") query.delete(name);
      else query.set(name, String(value));
      const input = document.querySelector(`input[type=number][name=${name}]`);
      if (input instanceof HTMLInputElement) input.value = String(value);
    }
    history.replaceState(null, "", `?${query}`);
  }

  /** @param {Element} area @returns {number[]} its left, top, width and height in pixels of the detector */
  const extent = (area) => (area.getAttribute("data-area") ?? "").split(" ").map(Number);

  /** The pixel that the keys move on from. It is ahead of the page while an answer is on its way. @type {number[] | null} */
  let chosen = null;

  /** @param {number} sample @param {number} line */
  function moveCursors(sample, line) {
    chosen = [sample, line];
    for (const area of document.querySelectorAll(".area")) {
      const [left, top, width, height] = extent(area), box = /** @type {SVGRectElement} */ (area).getBBox();
      const u = (sample - left + 0.5) / width, v = (line - top + 0.5) / height;
      const cursor = area.parentNode?.querySelector(".cursor");
      cursor?.setAttribute("transform", `translate(${box.x + u * box.width} ${box.y + v * box.height})`);
      cursor?.setAttribute("visibility", Math.min(u, v) > 0 && Math.max(u, v) < 1 ? "visible" : "hidden");
    }
  }

  /** Shows the stored pixel that is nearest, of those that a test lets pass. @param {number} sample @param {number} line @param {(x: number, y: number) => boolean} test */
  function showStored(sample, line, test) {
    const points = [...document.querySelectorAll("template")].map(({ content }) => {
      const [x, y] = numbers("[data-pixel]", "data-pixel", content);
      return { content, x, y, distance: Math.hypot(x - sample, y - line) };
    });
    const [nearest] = points.filter(({ x, y }) => test(x, y)).sort((a, b) => a.distance - b.distance);
    if (!nearest) return;
    document.getElementById("point")?.replaceChildren(nearest.content.cloneNode(true));
    moveCursors(nearest.x, nearest.y);
  }

  /** Chooses a pixel. On a picture of the whole pass, or outside the window, the window moves to it. @param {Element} map @param {number} sample @param {number} line */
  function pick(map, sample, line) {
    const [samples, lines] = numbers(".pass", "data-size"), [left, top, width, height] = numbers(".area", "data-area", map);
    sample = Math.min(Math.max(sample, 0), samples - 1);
    line = Math.min(Math.max(line, 0), lines - 1);
    moveCursors(sample, line);
    if (map.matches(".whole") || sample < left || sample >= left + width || line < top || line >= top + height) {
      choose({ line, sample, x: "", y: "" });
      return refresh();
    }
    const [x, y] = numbers("#comparison", "data-middle"), mine = ++latest;
    choose({ line, sample, x, y });
    request(async () => {
      const response = await get(`${document.querySelector(".pass")?.getAttribute("data-point")}?line=${line}&sample=${sample}`, {});
      const nodes = parse(await response.text()).body.childNodes;
      if (mine === latest) document.getElementById("point")?.replaceChildren(...nodes);
    }, mine);
  }

  document.addEventListener("click", ({ target, clientX, clientY }) => {
    if (!(target instanceof Element) || !target.matches(".area")) return;
    const [left, top, width, height] = extent(target), box = target.getBoundingClientRect(), map = target.closest(".map");
    const sample = left + Math.floor(((clientX - box.left) / box.width) * width), line = top + Math.floor(((clientY - box.top) / box.height) * height);
    if (live && map) pick(map, sample, line);
    else if (map?.matches(".window")) showStored(sample, line, () => true);
  });

  /** @type {Record<string, number[]>} */
  const arrows = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

  document.addEventListener("keydown", (event) => {
    const map = event.target, arrow = arrows[event.key];
    if (!arrow || !(map instanceof Element) || !map.matches(".map") || event.altKey || event.ctrlKey || event.metaKey) return;
    event.preventDefault();
    const [sample, line] = chosen ?? numbers("#point [data-pixel]", "data-pixel");
    if (!live) return showStored(sample, line, (x, y) => (x - sample) * arrow[0] + (y - line) * arrow[1] > 0);
    const step = (map.matches(".whole") ? 32 : 1) * (event.shiftKey ? 10 : 1);
    pick(map, sample + step * arrow[0], line + step * arrow[1]);
  });

  document.addEventListener("submit", (event) => event.preventDefault());
  document.addEventListener("change", ({ target }) => {
    if (!live || !(target instanceof HTMLInputElement || target instanceof HTMLSelectElement)) return;
    if (target.type === "number") {
      chosen = null;
      choose({ x: "", y: "" });
    }
    choose({ [target.name]: target.value });
    if (target.name !== "mode") refresh();
  });

  if (live) {
    announce("Live", false);
    timer = setTimeout(poll, period);
  }
})();
