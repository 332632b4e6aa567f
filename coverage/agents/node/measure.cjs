// Reads V8's precise coverage on a timer, and around the first few requests to each route.
"use strict";

const fs = require("fs");
const { Session } = require("inspector");
const path = require("path");
const { performance } = require("perf_hooks");
const { setInterval } = require("timers");
const { fileURLToPath } = require("url");
const { isMainThread } = require("worker_threads");
const { Script } = require("./script.cjs");

const POLL_INTERVAL_MS = 100;
// Reading costs more with each loaded function, so it gets a share of the time, and a start.
const MAX_TIME_SHARE = 0.1;
const FREE_TIME_MS = 1000;
const SAMPLES_OF_A_ROUTE = 3;
const MAX_SAMPLE_MS = 5000;
const MAX_ROUTES = 3000;
const MAX_TARGET_CHARS = 2000;

const folder = path.join(__dirname, "..", "..");
const root = path.join(fs.readlinkSync(path.join(folder, "root")), "/");
const { appendFileSync, existsSync } = fs;
const session = new Session();
const scripts = new Map();
const sourceMapUrls = new Map();
const samplesByRoute = new Map();
const openRequests = new Set();
let records = [];
let spentMs = 0;
let isAnnounced = false;
let isFinished = false;

function record(...fields) {
  records.push(fields.join("\t") + "\n");
}

// A session in the same thread answers at once.
function post(method, parameters) {
  let failure, response;
  session.post(method, parameters, (error, result) => ([failure, response] = [error, result]));
  if (failure) throw failure;
  return response;
}

function isOwn(file) {
  return file.startsWith(root) && !/(^|\/)node_modules\/|[\t\n]/.test(file.slice(root.length));
}

function scriptOf({ scriptId, url }) {
  if (!scripts.has(scriptId)) {
    scripts.set(scriptId, null);
    const file = url.startsWith("file:///") ? fileURLToPath(url) : url;
    if (!isOwn(file)) return null;
    // Only the debugger has the text that a loader such as tsx made. npm and its like never get here.
    if (sourceMapUrls.size === 0) {
      post("Debugger.enable");
      post("Debugger.setSkipAllPauses", { skip: true });
    }
    const source = post("Debugger.getScriptSource", { scriptId }).scriptSource;
    scripts.set(scriptId, new Script({ file, source, mapUrl: sourceMapUrls.get(scriptId), root, isOwn, record }));
  }
  return scripts.get(scriptId);
}

// What ran belongs to one of the open requests. With several, each is told that it may be another's.
function attribute(file, lines) {
  const sampled = [...openRequests].filter((request) => request.isSampled);
  for (const { name } of sampled) record(openRequests.size > 1 ? "overlapped" : "entered", file, lines, name);
}

function read() {
  const began = performance.now();
  for (const coverage of post("Profiler.takePreciseCoverage").result) {
    try {
      for (const [file, lines] of scriptOf(coverage)?.update(coverage.functions) ?? []) attribute(file, lines);
    } catch (error) {
      record("problem", "node", `${coverage.url}: ${error.message}`.replace(/\s+/g, " "));
    }
  }
  if (!isAnnounced && records.length > 0) {
    isAnnounced = true;
    if (isMainThread) record("polls", process.pid);
  }
  spentMs += performance.now() - began;
  flush();
}

function flush() {
  const text = records.join("");
  records = [];
  if (text) appendFileSync(path.join(folder, "records"), text);
}

function hasTime() {
  return spentMs < FREE_TIME_MS + performance.now() * MAX_TIME_SHARE;
}

function isSampling() {
  return [...openRequests].some((request) => request.isSampled);
}

function poll() {
  for (const request of openRequests) {
    // An event stream never ends.
    if (performance.now() - request.began > MAX_SAMPLE_MS) openRequests.delete(request);
  }
  if (!isFinished && existsSync(path.join(folder, "finish"))) {
    isFinished = true;
    read();
    if (isMainThread) record("finished", process.pid);
    flush();
  } else if (hasTime()) {
    read();
  }
}

function beginRequest({ request: { method, url }, response }) {
  const [pathname, query = ""] = url.split("?");
  const names = [...new Set(query.split("&").map((pair) => pair.split("=")[0]))].sort();
  const route = `${method} ${pathname.replace(/[^/]*\d[^/]*/g, "*")} ${names}`;
  const samples = samplesByRoute.get(route) ?? (samplesByRoute.size < MAX_ROUTES ? 0 : Infinity);
  const isSampled = samples < SAMPLES_OF_A_ROUTE && hasTime();
  if (isSampled) samplesByRoute.set(route, samples + 1);
  if (isSampled || (openRequests.size === 1 && isSampling())) read();
  const name = `${method} ${url.slice(0, MAX_TARGET_CHARS)}`.replace(/\s+/g, " ");
  const request = { name, isSampled, began: performance.now() };
  openRequests.add(request);
  const end = () => {
    if (openRequests.has(request) && isSampling()) read();
    openRequests.delete(request);
  };
  response.once("close", harmless(end));
}

// A file that a request reads may be a template.
function watchReads(name) {
  const see = harmless((file) => {
    if (typeof file === "string" && isOwn(path.resolve(file))) attribute(path.resolve(file), "");
  });
  function apply(target, self, parameters) {
    see(parameters[0]);
    try {
      return Reflect.apply(target, self, parameters);
    } catch (error) {
      if (typeof error?.stack === "string") {
        const frames = error.stack.split("\n");
        error.stack = frames.filter((frame) => !frame.includes(__filename)).join("\n");
      }
      throw error;
    }
  }
  // At other times a call goes straight through.
  fs[name] = new Proxy(fs[name], {
    get apply() {
      return isSampling() ? apply : undefined;
    },
  });
}

function harmless(work) {
  return (value) => {
    try {
      work(value);
    } catch {
      // The run is over, and its folder is gone.
    }
  };
}

session.connect();
session.on("Debugger.scriptParsed", ({ params }) => {
  if (params.url) sourceMapUrls.set(params.scriptId, params.url.includes("/node_modules/") ? "" : params.sourceMapURL);
});
post("Profiler.enable");
post("Profiler.startPreciseCoverage", { callCount: true, detailed: true });
setInterval(harmless(poll), POLL_INTERVAL_MS).unref();
process.on("exit", harmless(read));
// A channel that nothing refers to is collected, with its subscribers.
exports.requests = require("diagnostics_channel").channel("http.server.request.start");
exports.requests.subscribe(harmless(beginRequest));
["readFile", "readFileSync"].forEach(watchReads);
record("agent", "node", process.execPath);
flush();
