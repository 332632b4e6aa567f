//! `server/exception`.

use stumble_report::Severity;

use crate::checks::{About, Definition, Evidence, Family};

/// The server reported an exception, a panic or a fatal error.
pub static CHECK: Definition = Definition {
    about: About {
        name: "server/exception",
        severity: Severity::Error,
        explanation: r#"The server reported an exception, a panic or a fatal error.

The visitor may have seen a friendly page with status 200, but the request did not do its work. Stumble
reads such reports from the logs that `--log` names. One crash site is one finding, however many routes
reach it. Where the request also answered 5xx, the finding is `http/server-error` and carries the trace.
Where it answered 4xx, the application has turned it down as it should, and the finding is a warning.
So is a failure to reach another service, such as a mail server, if the request still succeeds.

Bad:

```python
share = total / int(request.form["people"])
```

Good:

```python
if not form.validate():
    return render("split.html", form=form), 422
share = total / form.people.data
```"#,
    },
    family: Family::Server,
    evidence: Evidence::ServerReport,
    judge: None,
};
