// Every version of Node can read this file, and no failure of the rest reaches the application.
try {
  require("./measure.cjs");
} catch (error) {
  try {
    var reason = String(error.message).replace(/\s+/g, " ");
    require("fs").appendFileSync(__dirname + "/../../records", "problem\tnode\t" + reason + "\n");
  } catch (ignored) {
    void ignored;
  }
}
