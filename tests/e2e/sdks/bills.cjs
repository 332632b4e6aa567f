// Reports to SENTRY_DSN. Its log is standard error.
const Sentry = require("@sentry/node");

Sentry.init({ release: "1.0" });

class Bill {
  splitBill(party) {
    return 30 / party.people.length;
  }
}

function checkOut() {
  try {
    return new Bill().splitBill({});
  } catch (cause) {
    throw new Error(`no receipt from https://shop:${process.env.SECRET}@till.test/`, { cause });
  }
}

try {
  checkOut();
} catch (error) {
  Sentry.captureException(error);
  console.error(error);
}
for (const order of [17, 18]) {
  Sentry.captureMessage(`order ${order} is late`, "warning");
}
Sentry.close(60_000);
