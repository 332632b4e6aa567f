mod envelopes;
mod events;
mod http;

const TRACEBACK: &str = "Traceback (most recent call last):
  File \"/srv/shop/orders.py\", line 88, in split_bill
    return total / people
ZeroDivisionError: division by zero
";
