// Where a script's text comes from: `{ offset, file, line, name, isStatement }`, in the order of their offsets.
"use strict";

const fs = require("fs");
const path = require("path");
const { fileURLToPath, pathToFileURL } = require("url");

const { readFileSync } = fs;
const BASE64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const LINE_END = /\r\n|[\n\r\u2028\u2029]/g;
// What may stand before a line's code: punctuation, comments and a shebang.
const FILLER = /(?:[\s{}()[\];,]|\/\*[^]*?\*\/|\/\/.*|#!.*)*/y;
const NO_CODE = /^(?:[\s})\];,{]|\/[/*]|$)/;

function lineStarts(source) {
  return [0, ...Array.from(source.matchAll(LINE_END), (end) => end.index + end[0].length)];
}

// The first code of each line that has any.
function plainPlaces(file, source) {
  const starts = lineStarts(source);
  let code = -1;
  return starts.flatMap((start, index) => {
    if (code < start) {
      FILLER.lastIndex = start;
      code = start + FILLER.exec(source)[0].length;
    }
    const place = { offset: start, file, line: index + 1, isStatement: false };
    const hasCode = code < (starts[index + 1] ?? source.length);
    return hasCode ? [place, { ...place, offset: code, isStatement: true }] : [place];
  });
}

// The numbers of one segment of a source map, which are in Base64 VLQ.
function numbers(segment) {
  const all = [];
  let [value, shift] = [0, 0];
  for (const character of segment) {
    const digit = BASE64.indexOf(character);
    value += (digit & 31) << shift;
    shift += 5;
    if (digit < 32) {
      all.push(value & 1 ? -(value >>> 1) : value >>> 1);
      [value, shift] = [0, 0];
    }
  }
  return all;
}

// The map, and the URL that its sources are relative to. Null if the file that the script names is not there.
function readMap(file, mapUrl) {
  const inline = /^data:[^,]*?(;base64)?,/.exec(mapUrl);
  if (inline) {
    const data = mapUrl.slice(inline[0].length);
    const text = inline[1] ? Buffer.from(data, "base64").toString() : decodeURIComponent(data);
    return { map: JSON.parse(text), base: pathToFileURL(file) };
  }
  const base = new URL(mapUrl, pathToFileURL(file));
  if (base.protocol !== "file:" || !fs.existsSync(base)) return null;
  return { map: JSON.parse(readFileSync(base, "utf8").replace(/^\ufeff/, "")), base };
}

function sourceFile(name, { map, base }, root) {
  const full = map.sourceRoot && !/^(\/|\w+:)/.test(name) ? `${map.sourceRoot.replace(/\/$/, "")}/${name}` : name;
  if (full.startsWith("file:")) return fileURLToPath(full);
  // Such as `webpack://shop/./src/cart.js`, from the project's folder.
  const bundled = /^[\w-]+:\/\/[^/]*\/(.*)/.exec(full);
  return bundled ? path.resolve(root, bundled[1]) : path.resolve(path.dirname(fileURLToPath(base)), full);
}

// Each original line stands or falls with its leftmost code.
function mappedPlaces(source, found, root, isOwn) {
  const starts = lineStarts(source);
  const places = [];
  const leftmost = new Map();
  for (const { offset: corner, map } of found.map.sections ?? [{ offset: { line: 0, column: 0 }, map: found.map }]) {
    const files = map.sources.map((name) => sourceFile(name ?? "", { ...found, map }, root));
    const areOwn = files.map(isOwn);
    let [fileIndex, line, column, nameIndex] = [0, 1, 0, 0];
    map.mappings.split(";").forEach((segments, row) => {
      let offset = starts[corner.line + row] + (row === 0 ? corner.column : 0);
      for (const steps of segments.split(",").map(numbers)) {
        offset += steps[0] ?? 0;
        if (steps.length < 4) continue;
        [fileIndex, line, column] = [fileIndex + steps[1], line + steps[2], column + steps[3]];
        nameIndex += steps[4] ?? 0;
        if (!areOwn[fileIndex] || !(offset < source.length)) continue;
        const place = { offset, file: files[fileIndex], line, column, isStatement: false };
        if (steps.length > 4) place.name = map.names?.[nameIndex];
        places.push(place);
        const key = `${line} ${place.file}`;
        const isLeftmost = column < (leftmost.get(key)?.column ?? Infinity);
        if (isLeftmost && !NO_CODE.test(source.slice(offset, offset + 2))) leftmost.set(key, place);
      }
    });
  }
  for (const place of leftmost.values()) place.isStatement = true;
  return places.sort((one, other) => one.offset - other.offset);
}

module.exports = { mappedPlaces, plainPlaces, readMap };
