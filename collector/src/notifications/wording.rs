//! What a notification says.

use std::fmt::Write;

use serde_json::{Value, json};
use stumble_report::format::terminal::printable;
use url::Url;

use crate::store::News;
use crate::{Issue, Project};

const MAX_OUTPUT_LINES: usize = 30;
const MAX_OUTPUT_LINE_BYTES: usize = 400;

/// A notification in words. Whatever a report said is on one line, without control characters.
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
            News::Issue { issue, has_regressed, blame, output } => {
                let _ = writeln!(body, "{}\n{}", printable(&issue.message), printable(&issue.location));
                if let Some(blame) = blame {
                    let _ = writeln!(body, "\nFirst bad commit: {}", printable(&blame.to_string()));
                }
                if let Some(output) = output {
                    body.push('\n');
                    for text in output.lines().take(MAX_OUTPUT_LINES) {
                        let text = &text[..text.floor_char_boundary(MAX_OUTPUT_LINE_BYTES)];
                        let _ = writeln!(body, "> {}", printable(text));
                    }
                }
                let _ = writeln!(body, "\n{}", link(issue));
                format!("{}: {}", if *has_regressed { "Regressed" } else { "New" }, issue.title)
            }
            News::Digest { counts: [0, 0, 0], issues, promotions }
                if issues.is_empty() && promotions.is_empty() =>
            {
                return None;
            }
            News::Digest { counts: [new, regressed, resolved], issues, promotions } => {
                for (release, promotion) in promotions {
                    let _ = writeln!(body, "{}", printable(&format!("{release}: {promotion}")));
                }
                if !promotions.is_empty() {
                    body.push('\n');
                }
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
            News::Issue { issue, has_regressed, blame, .. } => {
                let kind = if *has_regressed { "regressed" } else { "new" };
                json!({"text": text, "mrkdwn": false, "kind": kind, "issue": issue, "blame": blame})
            }
            News::Digest { issues, .. } => {
                json!({"text": text, "mrkdwn": false, "kind": "digest", "issues": issues})
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Promotion;

    #[test]
    fn a_digest_without_issues_still_says_what_is_promoted_and_held() {
        let held = Promotion::Held { reason: "an error\nis open".into() };
        let promotions = vec![("b".into(), held), ("a".into(), Promotion::Promoted)];
        let news = News::Digest { counts: [0; 3], issues: Vec::new(), promotions };
        let project = Project { id: 1, name: "shop".into(), key: String::new() };
        let wording = Wording::of(&news, &project, &"http://localhost/".parse().unwrap()).unwrap();
        assert_eq!(wording.body, "b: held, because an error\\nis open\na: promoted\n\n");
    }
}
