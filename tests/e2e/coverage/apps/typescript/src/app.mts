// A till. `ran` and `missed` say what the tests' requests do to a line.
import express from "express";
import { total } from "./prices.mjs";

interface Reply {
  send(text: string): void;
}

const app = express(); // ran
app.get("/price/:count", (request: { params: { count: string } }, response: Reply) => {
  const count: number = Number(request.params.count); // ran
  if (count > 1000) {
    return response.send("too many"); // missed
  }
  response.send(String(total(count))); // ran
});
app.get("/{offer}", (_: unknown, response: Reply) => {
  response.send(`<a href="/price/1">${total(1)}</a>`); // ran
});
app.listen(Number(process.argv[2]), "127.0.0.1");
