// Turns V8's ranges of one script into lines and functions of the project's files.
"use strict";

const { existsSync, readFileSync } = require("fs");
const { mappedPlaces, plainPlaces, readMap } = require("./places.cjs");

// The index of the first place at or after `offset`.
function firstAt(places, offset) {
  let [low, high] = [0, places.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (places[middle].offset < offset) low = middle + 1;
    else high = middle;
  }
  return low;
}

function within(places, { startOffset, endOffset }) {
  return places.slice(firstAt(places, startOffset), firstAt(places, endOffset));
}

function linesByFile(places) {
  const files = new Map();
  for (const { file, line } of places) files.set(file, (files.get(file) ?? new Set()).add(line));
  return Array.from(files, ([file, lines]) => [file, [...lines].join(",")]);
}

// A loader that leaves no source map may have moved the lines. One that only blanks out types adds a comment.
function hasLinesOfFile(source, file) {
  const count = (text) => text.replace(/^\/\/# source.*/gm, "").trimEnd().split("\n").length;
  return existsSync(file) && count(source) === count(readFileSync(file, "utf8"));
}

class Script {
  constructor({ file, source, mapUrl, root, isOwn, record }) {
    const map = mapUrl && readMap(file, mapUrl);
    this.record = record;
    this.source = source;
    this.isMapped = Boolean(map);
    this.places = [];
    if (map) this.places = mappedPlaces(source, map, root, isOwn);
    else if (hasLinesOfFile(source, file)) this.places = plainPlaces(file, source);
    else record("unmeasured", file);
    this.statements = this.places.filter((place) => place.isStatement);
    this.functions = new Map();
    for (const [file, lines] of linesByFile(this.statements)) record("statements", file, lines);
  }

  // Takes the counts since the last reading. Returns the first lines of the functions that ran, by file.
  update(coverages) {
    const functions = coverages.map((coverage) => this.functionOf(coverage));
    const [ran, entered] = [[], []];
    coverages.forEach(({ ranges }, index) => {
      const known = functions[index];
      if (ranges.every((range) => range.count === 0)) return;
      if (known.start) {
        entered.push(known.start);
        if (!known.wasEntered) this.record("entered", known.start.file, known.start.line, "");
        known.wasEntered = true;
      }
      known.waiting = known.waiting.filter((statement) => {
        if (statement.owner !== known) return false;
        // Outer ranges come first.
        const around = ranges.filter((it) => it.startOffset <= statement.offset && statement.offset < it.endOffset);
        if (around.pop().count === 0) return true;
        ran.push(statement);
        return false;
      });
    });
    for (const [file, lines] of linesByFile(ran)) this.record("ran", file, lines);
    return linesByFile(entered);
  }

  // A later reading may leave out an inner function that did not run, so each statement remembers its innermost.
  functionOf({ functionName, ranges: [range] }) {
    const key = `${range.startOffset} ${range.endOffset} ${functionName}`;
    if (this.functions.has(key)) return this.functions.get(key);
    const isWholeScript = this.functions.size === 0 && range.startOffset === 0 && !functionName;
    const known = { length: range.endOffset - range.startOffset, waiting: within(this.statements, range) };
    this.functions.set(key, known);
    for (const statement of known.waiting) {
      if (!statement.owner || known.length <= statement.owner.length) statement.owner = known;
    }
    // V8 names the initializers of a class's fields `<…>`.
    if (isWholeScript || functionName.startsWith("<")) return known;
    const inside = within(this.places, range);
    const start = this.isMapped ? inside[0] : this.places[firstAt(this.places, range.startOffset + 1) - 1];
    // A bundler's wrapper around a module is named after its file.
    if (start && !/\.[cm]?[jt]sx?$/.test(functionName)) {
      known.start = start;
      const last = inside.reduce((most, it) => (it.file === start.file ? Math.max(most, it.line) : most), start.line);
      // The map has the name that a minifier replaced.
      const named = inside.slice(0, 3).find((it) => it.name && this.source.startsWith(`${functionName}(`, it.offset));
      const name = (named?.name ?? functionName).replace(/\s+/g, " ") || "(anonymous)";
      this.record("function", start.file, start.line, last, "", name);
    }
    return known;
  }
}

module.exports = { Script };
