// Prints the lines with code of the files named on standard input, without running them.
"use strict";

const { readFileSync } = require("fs");
const { plainPlaces } = require("./places.cjs");

for (const file of readFileSync(0, "utf8").split("\n")) {
  try {
    const statements = plainPlaces(file, readFileSync(file, "utf8")).filter((place) => place.isStatement);
    console.log(`statements\t${file}\t${statements.map((place) => place.line)}`);
  } catch {
    // Its lines stay unknown.
  }
}
