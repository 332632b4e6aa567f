//! `server/warning`.

use stumble_report::Severity;

use crate::checks::{About, Definition, Evidence, Family};

/// The server's runtime logged a warning, such as PHP's "Undefined array key".
pub static CHECK: Definition = Definition {
    about: About {
        name: "server/warning",
        severity: Severity::Warning,
        explanation: r#"The server's runtime logged a warning, such as PHP's "Undefined array key".

The program went on with a value that its author did not expect, which is often one step short of a
crash or of wrong data. Deprecation notices are silent. A warning that the page shows as well is
`http/leaked-error`.

Bad:

```php
$page = $_GET['page'];
```

Good:

```php
$page = (int) ($_GET['page'] ?? 1);
```"#,
    },
    family: Family::Server,
    evidence: Evidence::ServerReport,
    judge: None,
};
