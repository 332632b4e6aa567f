//! `script/console-error`

use stumble_report::Severity;

use crate::checks::{About, Definition, Evidence, Family, Fault, Observation};
use crate::net::browser::{ScriptError, ScriptErrorKind, Trouble};

pub static CHECK: Definition = Definition {
    about: About {
        name: "script/console-error",
        severity: Severity::Warning,
        explanation: "\
A script called `console.error`, or a `console.assert` failed.

Frameworks report there what an error boundary has caught, and code what it could not do. It needs `--browser`.

Silent: messages that follow a refused, failed or blocked request; a second account of an exception that is
reported anyway; and the browser's own messages.

```js
if (!labels[key]) console.error('No label for', key);  // bad, if it happens
```",
    },
    family: Family::Script,
    evidence: Evidence::Script,
    judge: Some(run),
};

fn run(observation: &Observation<'_>) -> Vec<Fault> {
    let is_logged = |error: &&ScriptError| error.kind == ScriptErrorKind::Logged;
    let all = observation.rendering.map_or(&[][..], |rendering| &rendering.errors);
    let repeats = |error: &ScriptError| {
        let is_same = |thrown: &ScriptError| {
            error.message.contains(thrown.message.rsplit(": ").next().unwrap_or_default())
        };
        error.message.contains("The above error occurred")
            || all.iter().filter(|it| !is_logged(it)).any(is_same)
    };
    let logged = super::own_errors(observation).filter(is_logged);
    let faults = logged.filter(|error| error.after == Trouble::None && !repeats(error)).map(|error| {
        super::fault(
            error,
            super::without_values(&error.message),
            &format!("the console says {:?}", error.message),
        )
    });
    crate::checks::distinct(faults)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::checks::fixture::Fixture;

    #[test]
    fn a_message_counts_unless_it_tells_of_an_exception_or_a_refusal() {
        let logged = |message| Fixture::page("").script_error(ScriptErrorKind::Logged, message, "", "");
        assert_eq!(logged("No label").messages(&CHECK), ["the console says \"No label\""]);
        let echo = logged("Render failed: it broke").script_error(
            ScriptErrorKind::Thrown,
            "Error: it broke",
            "",
            "",
        );
        assert_eq!(echo.run(&CHECK), []);
        let mut refused = logged("Could not save");
        refused.rendering.as_mut().unwrap().errors[0].after = Trouble::Refused;
        assert_eq!(refused.run(&CHECK), []);
    }
}
