// A till. `ran` and `missed` say what the tests' requests do to a line.
const express = require("express"); // ran
const { total } = require("./lib/prices.cjs");

const app = express();
app.get("/", (request, response) => {
  response.render("home.ejs", { about: "" }); // ran
});
app.get("/price/:count", async (request, response) => {
  const count = await Promise.resolve(Number(request.params.count)); // ran
  if (count > 1000) {
    return response.status(400).send("too many"); // missed
  }
  response.send(String(total(count))); // ran
});
app.get("/offer", (request, response) => {
  response.render("home.ejs", { about: total(1) }); // ran
});
app.listen(Number(process.argv[2]), "127.0.0.1");
