//! What a notice says.

use std::fmt::Write;

use serde_json::{Value, json};
use stumble_report::format::terminal::printable;
use url::Url;

use crate::store::News;
use crate::{Issue, Project};

/// A notice in words. Whatever a report said is on one line, without control characters.
#[derive(Debug)]
pub(super) struct Wording {
    pub subject: String,
    pub body: String,
}

impl Wording {
    /// None for a digest of nothing.
    pub fn of(news: &News, project: &Project, inbox: &Url) -> Option<Self> {
        let link = |issue: &Issue| format!("{inbox}projects/{}/issues/{}", issue.project, issue.id);
        let mut body = String::new();
        let subject = match news {
            News::Issue { issue, has_regressed, blame } => {
                let _ = writeln!(body, "{}\n{}", printable(&issue.message), printable(&issue.location));
                if let Some(blame) = blame {
                    let _ = writeln!(body, "\nFirst bad commit: {}", printable(&blame.to_string()));
                }
                let _ = writeln!(body, "\n{}", link(issue));
                format!("{}: {}", if *has_regressed { "Regressed" } else { "New" }, issue.title)
            }
            News::Digest { counts: [0, 0, 0], issues } if issues.is_empty() => return None,
            News::Digest { counts: [new, regressed, resolved], issues } => {
                for issue in issues {
                    let _ = writeln!(
                        body,
                        "{} ({} in all)\n  {}",
                        printable(&issue.title),
                        issue.count,
                        link(issue)
                    );
                }
                format!("Digest: {new} new, {regressed} regressed, {resolved} resolved")
            }
        };
        Some(Self { subject: printable(&format!("[{}] {subject}", project.name)), body })
    }

    /// A webhook's body. Slack reads `text`, in which `<…>` would be a link or a mention.
    pub fn to_json(&self, news: &News) -> Value {
        let text = super::mentions::defuse(&format!("{}\n{}", self.subject, self.body))
            .replace('&', "&amp;")
            .replace('<', "&lt;")
            .replace('>', "&gt;");
        match news {
            News::Issue { issue, has_regressed, blame } => {
                let kind = if *has_regressed { "regressed" } else { "new" };
                json!({"text": text, "mrkdwn": false, "kind": kind, "issue": issue, "blame": blame})
            }
            News::Digest { issues, .. } => {
                json!({"text": text, "mrkdwn": false, "kind": "digest", "issues": issues})
            }
        }
    }
}
