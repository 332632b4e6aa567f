//! `http/redirect-loop`

use stumble_report::Severity;

use crate::base::Failure;
use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};

pub static CHECK: Definition = Definition {
    about: About {
        name: "http/redirect-loop",
        severity: Severity::Error,
        explanation: "\
A URL redirects more than 20 times in a row, which is where browsers give up.

The visitor sees only the browser's own error. Often two rules undo each other, or a guard sends
visitors to a page that it guards too.

Silent: a page that redirects to itself a few times, as after setting a cookie.

```text
bad:   /account → /login → /account → …
good:  /account → /login
```",
    },
    family: Family::Http,
    evidence: Evidence::Response,
    judge: Some(run),
};

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    let exchange = observation.exchange;
    if !matches!(exchange.outcome, Err(Failure::RedirectLoop)) {
        return Vec::new();
    }
    // The second half is past the way in. Sorted, a loop reads the same wherever it was entered.
    let hops = &exchange.redirects[exchange.redirects.len() / 2..];
    let mut keys: Vec<_> = hops.iter().map(|hop| super::resource_key(&hop.url)).collect();
    keys.sort();
    keys.dedup();
    let message = match keys.as_slice() {
        [only] => format!("{only} redirects to itself without end"),
        [_, _] | [_, _, _] => format!("{} redirect to each other without end", keys.join(" and ")),
        _ => {
            let start = super::resource_key(&exchange.request.url);
            return vec![Fault::new(&start, format!("the redirects from {start} do not end"))];
        }
    };
    vec![Fault::new(keys.join(" "), message)]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::base::Hop;
    use crate::checks::fixture::Fixture;

    fn looping(entry: &str, cycle: &[&str]) -> Vec<Fault> {
        let mut fixture = Fixture::page("").at(entry);
        let base = fixture.exchange.url.clone();
        let hop = |path| Hop {
            method: http::Method::GET,
            url: base.join(path).unwrap(),
            status: http::StatusCode::FOUND,
        };
        fixture.exchange.redirects =
            [entry].into_iter().chain(cycle.iter().copied().cycle()).take(21).map(hop).collect();
        fixture.exchange.outcome = Err(Failure::RedirectLoop);
        fixture.run(&CHECK)
    }

    #[test]
    fn one_loop_is_one_fault_wherever_it_is_entered() {
        let expected = [Fault::new("/a /b", "/a and /b redirect to each other without end")];
        assert_eq!(looping("/x", &["/a", "/b"]), expected);
        assert_eq!(looping("/y", &["/b", "/a?next=1"]), expected);
        assert_eq!(looping("/x", &["/p/1", "/p/2"])[0].message, "/p/{id} redirects to itself without end");
        assert_eq!(Fixture::page("").run(&CHECK), []);
    }
}
