//! `http/slow`

use stumble_report::Severity;

use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};

pub static CHECK: Definition = Definition {
    about: About {
        name: "http/slow",
        severity: Severity::Warning,
        explanation: "\
The server took longer to begin a response than the threshold, which is 3 seconds by default.

Visitors give up or click again. On the little data of a test system, a slow page often runs one query a
row, or waits for another service.

Silent: time spent on `--rate` or `Retry-After`, and the time that a large body takes to arrive.

```python
orders = Order.objects.all()                       # bad: one more query for each customer
orders = Order.objects.select_related('customer')  # good
```",
    },
    family: Family::Http,
    evidence: Evidence::Delay,
    judge: Some(run),
};

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    let exchange = observation.exchange;
    if exchange.outcome.is_err() || exchange.wait <= exchange.slow {
        return Vec::new();
    }
    let (wait, limit) = (exchange.wait.as_secs_f64(), exchange.slow.as_secs_f64());
    vec![Fault::new(
        observation.route,
        format!("the response took {wait:.1} s to begin, more than {limit} s"),
    )]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Failure;
    use crate::checks::fixture::Fixture;
    use std::time::Duration;

    #[test]
    fn a_response_past_the_threshold_is_slow_and_a_timeout_is_not() {
        let mut fixture = Fixture::page("");
        (fixture.exchange.wait, fixture.exchange.slow) = (Duration::from_secs(3), Duration::from_secs(3));
        assert_eq!(fixture.run(&CHECK), []);
        fixture.exchange.wait = Duration::from_millis(4200);
        assert_eq!(fixture.messages(&CHECK), ["the response took 4.2 s to begin, more than 3 s"]);
        fixture.exchange.outcome = Err(Failure::Timeout(Duration::from_secs(4)));
        assert_eq!(fixture.run(&CHECK), []);
    }
}
