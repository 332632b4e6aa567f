//! `script/exception`

use stumble_report::Severity;

use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};
use crate::net::browser::ScriptErrorKind;

/// A script threw an exception that nothing caught.
pub static CHECK: Definition = Definition {
    about: About {
        name: "script/exception",
        severity: Severity::Error,
        explanation: "\
A script threw an exception or rejected a promise that nothing caught, or it never came to an end.

What the visitor did is left half done, most often without a word. It needs `--browser`.

Silent: errors that follow from a request which Stumble blocked, or which an `http/` check reports; errors
wholly inside another site's script; aborted requests; a pop-up without its opener; and permissions that the
browser does not grant.

```js
total.textContent = order.discount.amount;        // bad: most orders have no discount
total.textContent = order.discount?.amount ?? 0;  // good
```",
    },
    family: Family::Script,
    evidence: Evidence::Script,
    judge: Some(run),
};

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    if observation.rendering.is_some_and(|rendering| rendering.is_hung) {
        return vec![Fault::new(observation.route, "a script keeps the page busy without end")];
    }
    let faults = super::own_errors(observation).filter_map(|error| {
        let message = match error.kind {
            ScriptErrorKind::Thrown => error.message.clone(),
            ScriptErrorKind::Rejected => format!("unhandled rejection: {}", error.message),
            ScriptErrorKind::Logged => return None,
        };
        Some(super::fault(error, super::without_values(&error.message), &message))
    });
    crate::checks::distinct(faults)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::fixture::Fixture;
    use crate::net::browser::Trouble;

    fn thrown(message: &str, function: &str, url: &str) -> Fixture {
        Fixture::page("").script_error(ScriptErrorKind::Thrown, message, function, url)
    }

    #[test]
    fn one_site_is_one_cause_across_builds_and_values() {
        let key = |message, function, url| thrown(message, function, url).keys(&CHECK);
        let first = key("RangeError: Invalid count value: -1", "e", "http://shop.test/index-Bx1.js");
        assert_eq!(first, key("RangeError: Invalid count value: -75", "Xt", "http://shop.test/index-9aQ.js"));
        assert_eq!(
            key("TypeError: t.map is not a function", "", ""),
            key("TypeError: n.map is not a function", "", "")
        );
        assert_ne!(key("Error: no", "addLine", ""), key("Error: no", "removeLine", ""));
        let shown = thrown("Error: no", "addLine", "http://shop.test/cart.js?v=2").messages(&CHECK);
        assert_eq!(shown, ["Error: no in addLine (cart.js:1)"]);
    }

    #[test]
    fn the_page_is_not_blamed_for_what_was_blocked_or_is_reported_already() {
        let faults = |message, lacks_script, after| {
            let mut fixture = thrown(message, "", "");
            let rendering = fixture.rendering.as_mut().unwrap();
            (rendering.lacks_script, rendering.errors[0].after) = (lacks_script, after);
            fixture.run(&CHECK).len()
        };
        assert_eq!(faults("ReferenceError: $ is not defined", false, Trouble::None), 1);
        assert_eq!(faults("ReferenceError: $ is not defined", true, Trouble::None), 0);
        assert_eq!(faults("RangeError: Invalid array length", true, Trouble::Blocked), 1);
        assert_eq!(faults("Error: no weather", false, Trouble::Blocked), 0);
        assert_eq!(faults("SyntaxError: Unexpected token", false, Trouble::Failed), 0);
        assert_eq!(thrown("Error: no", "", "https://cdn.test/a.js").run(&CHECK), []);
    }
}
