function total(count) {
  /* A comment
     is no code. */
  return 3 * count; // ran
}

function refund(count) {
  const amount = total(count); // missed
  return -amount; // missed
}

module.exports = { refund, total }; // ran
