//! What all checks have in common, whichever part of Stumble runs them.

use crate::Severity;

/// One kind of fault.
#[doc(hidden)]
#[derive(Debug, Clone, Copy)]
pub struct Check {
    /// Its fixed name, such as `lint/missing-route`.
    pub name: &'static str,
    /// Its severity, unless the user re-ranks it.
    pub severity: Severity,
    /// Markdown for `stumble explain` and `docs/checks.md`. The first paragraph is one sentence on what it finds;
    /// then come why that is bad, what stays silent, and a bad and a good example.
    pub explanation: &'static str,
}

/// The part of a check's name before the slash.
#[doc(hidden)]
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Family {
    Http,
    Html,
    Form,
    Server,
    Script,
    Render,
    Contract,
    Spec,
    Lint,
    Soak,
    Api,
}

impl Family {
    /// The family of the check that a finding names.
    pub fn of(check: &str) -> Option<Self> {
        Some(match check.split_once('/')?.0 {
            "http" => Self::Http,
            "html" => Self::Html,
            "form" => Self::Form,
            "api" => Self::Api,
            "server" => Self::Server,
            "script" => Self::Script,
            "render" => Self::Render,
            "contract" => Self::Contract,
            "spec" => Self::Spec,
            "lint" => Self::Lint,
            "soak" => Self::Soak,
            _ => return None,
        })
    }

    /// Whether only a browser can show what its checks look for.
    pub fn needs_browser(self) -> bool {
        matches!(self, Self::Script | Self::Render)
    }
}
