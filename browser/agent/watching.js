// Runs before the page's own scripts, in every frame: notes who listens, and what is still to happen.

const LISTENERS = Symbol.for("stumble.listeners");
const HEEDED = /^(click|dblclick|(mouse|pointer)(down|up|enter|over)|key(down|up|press)|submit|change|input|scroll)$/;
// A timer that sets itself again is a clock, and never ends.
const MAX_TIMER_DEPTH = 3;

const { addEventListener, removeEventListener } = EventTarget.prototype;
const native = {
  setTimeout: window.setTimeout.bind(window),
  now: performance.now.bind(performance),
  postTask: scheduler.postTask.bind(scheduler),
};

EventTarget.prototype.addEventListener = function (type, listener, options) {
  const target = this ?? window;
  if (listener && HEEDED.test(type) && Object.isExtensible(target)) {
    if (!target[LISTENERS]) Object.defineProperty(target, LISTENERS, { value: [] });
    if (!target[LISTENERS].some((it) => it.type === type && it.listener === listener)) {
      target[LISTENERS].push({ type, listener });
    }
  }
  return addEventListener.call(target, type, listener, options);
};

EventTarget.prototype.removeEventListener = function (type, listener, options) {
  const target = this ?? window;
  const index = target[LISTENERS]?.findIndex((it) => it.type === type && it.listener === listener) ?? -1;
  if (index >= 0) target[LISTENERS].splice(index, 1);
  return removeEventListener.call(target, type, listener, options);
};

// The functions that handle any of `types` on `target`, also where a framework listens at the root.
agent.handlers = (target, types) => {
  const keys = target.nodeType === 1 ? Object.keys(target) : [];
  // React listens for every event on its roots and portals, on behalf of what is in them.
  const isDelegate = keys.some((key) => key.startsWith("_reactListening")) && target !== document.body;
  const found = (target[LISTENERS] ?? []).filter((it) => !isDelegate && types.includes(it.type)).map((it) => it.listener);
  const reactKey = keys.find((key) => key.startsWith("__reactProps$"));
  for (const type of types) found.push(target[`on${type}`], target[`__${type}`], target[`$$${type}`]);
  for (const [name, handler] of Object.entries((reactKey && target[reactKey]) || {})) {
    if (name.startsWith("on") && types.includes(name.slice(2).toLowerCase().replace("double", "dbl"))) {
      found.push(handler);
    }
  }
  return found.filter(Boolean);
};

const waiting = new Map();
let depth = 0;

function watchTimers(setName, clearName) {
  const [set, clear] = [window[setName], window[clearName]];
  window[setName] = function (callback, ...rest) {
    if (typeof callback !== "function") return set.call(window, callback, ...rest);
    const level = depth + 1;
    const run = function (...values) {
      depth = waiting.delete(setName + id) ? level : MAX_TIMER_DEPTH;
      try {
        return callback.apply(this, values);
      } finally {
        depth = 0;
      }
    };
    const id = set.call(window, run, ...rest);
    if (level <= MAX_TIMER_DEPTH) waiting.set(setName + id, Number(rest[0]) || 0);
    return id;
  };
  window[clearName] = (id) => {
    waiting.delete(setName + id);
    return clear.call(window, id);
  };
}
watchTimers("setTimeout", "clearTimeout");
watchTimers("requestAnimationFrame", "cancelAnimationFrame");

// A service or shared worker would send requests that the run cannot see or stop.
if (window.ServiceWorkerContainer) ServiceWorkerContainer.prototype.register = () => new Promise(() => {});
delete window.SharedWorker;
// Speculation rules could use a TLS tunnel that the proxy has opened for a stream, and cannot read.
if (location.protocol === "https:") {
  new MutationObserver(() => {
    for (const rules of document.querySelectorAll('script[type="speculationrules" i]')) rules.remove();
  }).observe(document, { subtree: true, childList: true });
}
window.print = () => {};

// Puts the user's entries into the storage of the application's origins. A token that the page has renewed stays.
agent.store = (origins, entries) => {
  if (!origins.includes(location.origin)) return;
  try {
    for (const [key, value] of entries) if (localStorage.getItem(key) === null) localStorage.setItem(key, value);
  } catch {
    // A sandboxed frame has no storage.
  }
};

// A pop-up that a visitor has opened by its URL has no opener, which is not its fault.
const opener = Object.getOwnPropertyDescriptor(window, "opener");
Object.defineProperty(window, "opener", {
  ...opener,
  get() {
    const value = opener.get.call(window);
    agent.missesOpener ||= value === null;
    return value;
  },
});

let changes = 0;
let isRestless = false;
new MutationObserver(() => changes++).observe(document, {
  subtree: true,
  childList: true,
  attributes: true,
  characterData: true,
});

// This frame's agent and those of the frames in it that belong to the application.
agent.all = () => {
  const inner = Array.from({ length: window.length }, (_, index) => {
    try {
      return window[index][Symbol.for("stumble")]?.all() ?? [];
    } catch {
      return [];
    }
  });
  return [agent, ...inner.flat()];
};

agent.sleep = (time) => new Promise((resolve) => native.setTimeout(resolve, time));
// Resolves once the page has no more urgent task, such as a framework's rendering.
agent.idle = () => native.postTask(() => {}, { priority: "background" });
agent.forgetTimers = () => waiting.clear();

agent.activity = (longestTimer) => {
  let isMoving = false;
  for (const animation of document.getAnimations()) {
    if (animation.playState === "running" && Number.isFinite(animation.effect?.getComputedTiming().endTime)) {
      // A long one is a countdown, whose end would close what it belongs to.
      if (animation.effect.getComputedTiming().endTime > 1500 || animation.playbackRate === 0) continue;
      animation.finish();
      isMoving = true;
    }
  }
  // The end of an animation is announced with the next frame.
  if (isMoving) window.requestAnimationFrame(() => {});
  return { changes, isWaiting: [...waiting.values()].some((delay) => delay <= longestTimer) };
};

// Resolves when no timer of up to `longestTimer` ms is due and nothing changes any more.
agent.settle = async (longestTimer) => {
  const deadline = native.now() + (isRestless ? 50 : 2 * longestTimer + 200);
  for (let before = -1; native.now() < deadline; ) {
    await Promise.race([agent.idle(), agent.sleep(100)]);
    const frames = agent.all().map((frame) => frame.activity(longestTimer));
    const now = frames.reduce((sum, frame) => sum + frame.changes, 0);
    if (frames.some((frame) => frame.isWaiting)) {
      before = -1;
      await agent.sleep(4);
    } else if (now === before) {
      return;
    } else {
      before = now;
    }
  }
  isRestless = true;
};

// Resolves once the page has this width, and its scripts have heard of it.
agent.resized = async (width) => {
  for (let tries = 0; innerWidth !== width && tries < 100; tries++) await agent.sleep(5);
  window.requestAnimationFrame(() => {});
  await agent.settle(250);
};
