// Measures the layout, and lists what a person would see as wrong with it.

// What lies over the page on purpose.
const LAYER =
  "dialog, [popover], [aria-modal=true], [role=dialog], [role=alertdialog], [role=menu], [role=listbox], " +
  "[role=tooltip], [role=alert], [role=status], [aria-busy=true]";
const LAYER_NAME = /modal|dialog|menu|drop-?down|pop-?(up|over)|tooltip|toast|overlay|backdrop|picker|calendar|suggest|autocomplete|loading|spinner|carousel|slide/i;
// Text that Stumble typed may be longer than any layout has to bear.
const TYPED = /zq[a-z]{5}|x{30}|\d{19}/i;
const MAX_TEXTS = 4000;
const MAX_FLAWS = 5;
const MAX_SCREENS = 6;
const MIN_OVERFLOW_PIXELS = 12;

const isTransparent = (colour) => /^rgba\(.*, 0(\.[0-4]\d*)?\)$|\/ 0(\.[0-4]\d*)?\)$/.test(colour);
const isOpaque = (style) => !isTransparent(style.backgroundColor) || style.backgroundImage !== "none";
const intersection = (a, b) => ({
  left: Math.max(a.left, b.left),
  right: Math.min(a.right, b.right),
  top: Math.max(a.top, b.top),
  bottom: Math.min(a.bottom, b.bottom),
});
const isEmpty = (box, least = 2) => box.right - box.left < least || box.bottom - box.top < least;

function part(element, text) {
  const shown = [...agent.line(text ?? agent.label(element)).toWellFormed()].slice(0, 40).join("");
  return { signature: agent.signature(element), text: shown, handle: agent.handle({ element }) };
}

function isLayer(element, style) {
  if (/fixed|sticky/.test(style.position) || element.matches(LAYER)) return true;
  const name = `${element.getAttribute("id")} ${element.getAttribute("class")}`;
  const floats = style.boxShadow !== "none" || (isOpaque(style) && element.querySelector("a[href], button, li") !== null);
  return style.position === "absolute" && (LAYER_NAME.test(name) || floats || agent.isShownByHover(element));
}

// Every piece of text and every element that is drawn in the top frame, with the box that clips it.
function survey() {
  const found = { texts: [], elements: [] };
  const range = document.createRange();
  const everywhere = { left: -1e7, top: -1e7, right: 1e7, bottom: 1e7 };
  const visit = (element, around) => {
    const style = agent.style(element);
    const isClippedAway = style.clip !== "auto" || style.clipPath !== "none";
    if (style.display === "none" || Number(style.opacity) < 0.15 || isClippedAway) return;
    const isRoot = element === document.body || element === document.documentElement;
    const inherited = style.position === "fixed" ? everywhere : around.clip;
    const box = element.getBoundingClientRect();
    const clips = !isRoot && style.overflow !== "visible" && !/^(inline|contents)$/.test(style.display);
    const scope = {
      element,
      box,
      style,
      outerClip: inherited,
      clip: clips ? intersection(inherited, box) : inherited,
      layer: !isRoot && isLayer(element, style) ? element : around.layer,
      block: style.display === "inline" && style.position === "static" ? around.block : element,
      isTurned: around.isTurned || !/^none$|^matrix\([\d.]+, 0, 0,/.test(style.transform) || style.rotate !== "none",
    };
    const isShown = style.visibility === "visible";
    if (isShown) found.elements.push(scope);
    if (element.matches("svg, math, select, textarea, iframe, frame, rt, .katex") || style.contentVisibility === "hidden") return;
    for (const child of agent.children(element)) {
      if (found.texts.length > MAX_TEXTS) return;
      if (child.nodeType === Node.ELEMENT_NODE) visit(child, scope);
      if (child.nodeType !== Node.TEXT_NODE || !isShown || !/\S/.test(child.data) || isTransparent(style.color)) continue;
      range.selectNodeContents(child);
      for (const line of range.getClientRects()) {
        // A line's box is taller than its letters.
        const margin = line.height * 0.22;
        const letters = { left: line.left, right: line.right, top: line.top + margin, bottom: line.bottom - margin };
        const shown = intersection(scope.clip, letters);
        if (!isEmpty(shown) && shown.right + scrollX > 0) found.texts.push({ ...shown, scope, text: child.data });
      }
    }
  };
  if (document.body) visit(document.body, { clip: everywhere, layer: null, block: null, isTurned: false });
  return found;
}

// Whether a background that belongs to only one of two texts hides the other at `where`.
function isHidden(first, second, where) {
  const chains = [first, second].map((text) => agent.ancestors(text.scope.element));
  const own = [0, 1].flatMap((side) => chains[side].filter((element) => !chains[1 - side].includes(element)));
  const [x, y] = [(where.left + where.right) / 2, (where.top + where.bottom) / 2];
  return own.some((element) => {
    const [style, box] = [agent.style(element), element.getBoundingClientRect()];
    const isRaised = agent.ancestors(element).some((it) => own.includes(it) && agent.style(it).position !== "static");
    return isRaised && isOpaque(style) && x >= box.left && x <= box.right && y >= box.top && y <= box.bottom;
  });
}

function overlaps({ texts }) {
  const isWords = ({ text, scope }) =>
    /[\p{L}\p{N}].*[\p{L}\p{N}]/su.test(text) && !TYPED.test(text) && !scope.isTurned && !/icon|symbol/i.test(scope.style.fontFamily);
  const sorted = texts.filter(isWords).sort((a, b) => a.top - b.top);
  const flaws = new Map();
  sorted.forEach((first, index) => {
    for (let next = index + 1; sorted[next]?.top < first.bottom && flaws.size < MAX_FLAWS; next++) {
      const second = sorted[next];
      const shared = intersection(first, second);
      const heights = [first, second].map((text) => text.bottom - text.top);
      const isDeep = shared.right - shared.left >= 8 && shared.bottom - shared.top >= 0.4 * Math.min(...heights);
      // The same words twice are a shadow or an outline, and huge ones behind small ones a watermark.
      const isEffect = first.text.trim() === second.text.trim() || Math.max(...heights) > 3.5 * Math.min(...heights);
      if (!isDeep || isEffect || first.scope.block === second.scope.block || first.scope.layer !== second.scope.layer) continue;
      if (isHidden(first, second, shared) || TYPED.test(first.scope.block.textContent + second.scope.block.textContent)) continue;
      const parts = [first, second].map(({ scope, text }) => part(scope.element, text));
      const key = parts.map((it) => it.signature).sort().join();
      if (!flaws.has(key)) flaws.set(key, { kind: "overlap", parts });
    }
  });
  return [...flaws.values()];
}

function overflow({ texts, elements }) {
  const root = document.documentElement;
  const pixels = (document.scrollingElement ?? root).scrollWidth - innerWidth;
  const isLocked = [root, document.body].some((element) => /hidden|clip/.test(agent.style(element).overflowX));
  if (pixels < MIN_OVERFLOW_PIXELS || isLocked) return [];
  const outside = (box) => Math.max(box.right + scrollX - innerWidth, agent.style(root).direction === "rtl" ? -box.left - scrollX : 0);
  const sticksOut = (box) => outside(box) >= MIN_OVERFLOW_PIXELS && !isEmpty(box);
  const boxes = elements.filter((it) => it.element !== document.body && !it.layer && sticksOut(intersection(it.box, it.outerClip)));
  const culprit = boxes[0]?.element ?? texts.find((text) => !text.scope.layer && sticksOut(text))?.scope.block;
  if (!culprit || TYPED.test(culprit.textContent) || boxes.some((it) => TYPED.test(it.element.textContent))) return [];
  return [{ kind: "overflow", pixels, parts: [part(culprit, "")] }];
}

// Whether `cover` is a transparent field that takes the clicks for the prettier `element` beside it.
function standsInFor(cover, element) {
  const field = cover.localName === "label" ? cover.control : cover;
  if (!field?.matches("input, select, textarea")) return false;
  const near = agent.ancestors(cover).slice(0, 4).filter((it) => !it.matches("body, html, main"));
  const isUnseen = field !== cover || near.some((it) => Number(agent.style(it).opacity) < 0.15);
  return isUnseen && near.some((it) => it.contains(element));
}

// What lies over all of a control that is on the screen, unless it does so on purpose.
function coverOf(scope, scopes) {
  const { element } = scope;
  const hits = agent.points(element).map((point) => (agent.isOnScreen(point) ? agent.elementAt(point.x, point.y) : null));
  const chain = agent.ancestors(element);
  if (hits.length === 0 || hits.some((hit) => !hit || agent.reaches(hit, element) || chain.includes(hit))) return null;
  const [cover] = hits;
  if (standsInFor(cover, element)) return null;
  const isSameLink = cover.closest("a[href]") && cover.closest("a[href]").href === element.href;
  const layers = agent.ancestors(cover).filter((it) => !chain.includes(it) && isLayer(it, agent.style(it)));
  // An unseen layer that is left over when its dialog has gone stops every click.
  const isLeftOver =
    layers.length === 1 && layers[0] === cover && !isOpaque(agent.style(cover)) && cover.childElementCount === 0 &&
    !cover.textContent.trim() && !cover.matches("iframe, canvas, img, video, button, a") &&
    !scopes.some((it) => it.layer === it.element && it.element !== cover && !isEmpty(it.box) && !/sticky/.test(it.style.position));
  if (isSameLink || (layers.length > 0 && !isLeftOver) || scope.layer !== (scopes.find((it) => it.element === cover)?.layer ?? null) && !isLeftOver) return null;
  // A field under the widget that stands in for it.
  const box = cover.getBoundingClientRect();
  const isSkin = element.matches("input, select, textarea") && agent.parent(element).contains(cover) && box.width < 1.5 * scope.box.width + 60;
  return isSkin || TYPED.test(cover.textContent) ? null : cover;
}

function coveredControls({ elements }) {
  if (document.querySelector(":modal")) return [];
  const isControl = ({ element, box, outerClip, style, isTurned }) =>
    element.matches("a[href], button, select, textarea, input:not([type=checkbox], [type=radio], [type=file])") &&
    !element.matches(":disabled, [tabindex='-1']") && !element.closest("[inert], [aria-hidden=true]") &&
    style.pointerEvents !== "none" && !isTurned && !isEmpty(box, 6) &&
    box.top >= outerClip.top - 1 && box.bottom <= outerClip.bottom + 1 && box.left >= outerClip.left - 1 && box.right <= outerClip.right + 1;
  let left = elements.filter(isControl).slice(0, 600);
  const [x, y, flaws] = [scrollX, scrollY, new Map()];
  for (let screen = 0; screen < MAX_SCREENS && left.length > 0; screen++) {
    // Scrolling there and back within one task draws nothing.
    if (screen > 0) scrollTo({ top: y + left[0].box.top - innerHeight / 4, behavior: "instant" });
    const isInView = ({ box }) => box.top + y - scrollY >= 0 && box.bottom + y - scrollY <= innerHeight;
    for (const scope of left.filter(isInView)) {
      const cover = flaws.size < MAX_FLAWS && coverOf(scope, elements);
      if (cover && !flaws.has(cover)) flaws.set(cover, { kind: "covered-control", parts: [part(scope.element), part(cover)] });
    }
    left = left.filter((scope, index) => !isInView(scope) && (screen === 0 || index > 0));
  }
  scrollTo({ left: x, top: y, behavior: "instant" });
  return [...flaws.values()];
}

agent.inspect = (isPhone) => {
  if (!document.body) return [];
  if (isPhone) {
    // A layout that slides to its narrow form is judged where it ends.
    agent.activity(0);
    return (document.scrollingElement?.scrollWidth ?? 0) > innerWidth ? overflow(survey()) : [];
  }
  const found = survey();
  return [...overlaps(found), ...overflow(found), ...coveredControls(found)];
};
