// Scrolls to what a page loads or draws only when it comes into view.

const MAX_STOPS = 12;
const FRAME_TIMEOUT = 100;

const nextFrame = window.requestAnimationFrame.bind(window);
// How many intersection observers watch each element.
const watchers = new WeakMap();
for (const [name, change] of [["observe", 1], ["unobserve", -1]]) {
  const original = IntersectionObserver.prototype[name];
  IntersectionObserver.prototype[name] = function (target) {
    original.call(this, target);
    watchers.set(target, Math.max(0, (watchers.get(target) ?? 0) + change));
  };
}

const listens = (target) => agent.handlers(target, ["scroll"]).length > 0;
const hasMoreBelow = (element) => element.scrollHeight - element.clientHeight > 100;
const isBelow = (element) => element.getBoundingClientRect().top + agent.frameOffset(element).y >= innerHeight;
const isLazy = (element) =>
  watchers.get(element) > 0 || (element.loading === "lazy" && element.complete !== true);

// Whether `element` waits to come into view, or has contents that may.
agent.awaitsScrolling = (element, style) => {
  if (element === document.body && (listens(window) || listens(document)) && hasMoreBelow(document.scrollingElement ?? element)) return true;
  if (/auto|scroll/.test(style.overflowY) && listens(element) && hasMoreBelow(element)) return true;
  return isLazy(element) && isBelow(element);
};

// Observers hear of a scroll after the frame that draws it.
async function drawn() {
  await Promise.race([new Promise((resolve) => nextFrame(() => nextFrame(resolve))), agent.sleep(FRAME_TIMEOUT)]);
}

// Brings each of `elements` into view, and then goes to the end of those that scroll.
agent.scrollThrough = async (elements) => {
  const stop = () => elements.find((it) => it.isConnected && isLazy(it) && isBelow(it));
  for (let stops = 0, next; stops < MAX_STOPS && (next = stop()); stops++) {
    elements = elements.filter((it) => it !== next);
    next.scrollIntoView({ block: "start", behavior: "instant" });
    await drawn();
  }
  for (const scroller of [...elements, document.scrollingElement].filter((it) => it && hasMoreBelow(it))) {
    scroller.scrollTo({ top: scroller.scrollHeight, behavior: "instant" });
  }
  await drawn();
};
