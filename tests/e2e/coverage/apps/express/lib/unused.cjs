exports.rate = 2; // missed
