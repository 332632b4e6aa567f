//! `server/died`.

use stumble_report::Severity;

use crate::checks::{About, Definition, Evidence, Family};

/// The application stopped answering during the run.
pub static CHECK: Definition = Definition {
    about: About {
        name: "server/died",
        severity: Severity::Error,
        explanation: r#"The application stopped answering during the run.

One request can then take the site down for everyone. The steps are those of the request that was
broken off, or else of the last one that was answered.

Bad:

```js
app.get("/report", async (request, response) => response.send(await build(request.query.year)));
```

Good:

```js
app.get("/report", (request, response, next) =>
  build(request.query.year).then((report) => response.send(report), next));
```"#,
    },
    family: Family::Server,
    evidence: Evidence::Death,
    judge: None,
};
