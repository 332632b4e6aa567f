//! How to send a report.

use maud::{Markup, html};

use crate::visit::{Visit, dsn};

pub fn empty_inbox(visit: &Visit) -> Markup {
    html! {
        div.narrow {
            h1 { "No issues yet" }
            p.muted {
                "Send the first report in one of these ways, then reload. A click selects a whole block."
            }
            (instructions(visit))
        }
    }
}

pub fn instructions(visit: &Visit) -> Markup {
    let (dsn, project) = (dsn(&visit.root, &visit.project), &visit.project);
    let report = format!("{}api/{}/report?sentry_key={}", visit.root, project.id, project.key);
    let ways = [
        ("DSN", "for any of Sentry's SDKs; it can report, and read nothing", dsn.clone()),
        (
            "curl",
            "a message, or a stack trace as plain text",
            format!(
                "curl '{report}' \\\n  -H 'Content-Type: application/json' -d '{{\"message\": \"Hello, inbox\"}}'"
            ),
        ),
        ("Python", "pip install sentry-sdk", format!("import sentry_sdk\nsentry_sdk.init(dsn=\"{dsn}\")")),
        (
            "Node",
            "npm install @sentry/node",
            format!("require(\"@sentry/node\").init({{ dsn: \"{dsn}\" }});"),
        ),
        ("A log", "every stack trace in it", format!("stumble send --dsn {dsn} server.log")),
        ("A walk", "findings, with the steps to them", format!("stumble walk localhost:8000 --inbox {dsn}")),
    ];
    html! {
        div.card.ways {
            @for (name, remark, lines) in ways {
                section { h2 { (name) " " small { (remark) } } pre.copy { code { (lines) } } }
            }
        }
    }
}
