//! The help pages: one path, routed by its query alone.

use crate::crash::{UNWRAPPED_NONE, crash};
use crate::html::links;
use crate::reply::{Outcome, Reply};
use crate::server::{Routes, get};
use crate::visit::Visit;

struct Topic {
    name: &'static str,
    title: &'static str,
    markup: &'static str,
}

static TOPICS: [Topic; 4] = [
    Topic { name: "ordering", title: "Ordering", markup: "<p>Fill your basket and go to the checkout.</p>" },
    Topic {
        name: "paying",
        title: "Paying",
        markup: "<p>Pay on delivery, or by invoice within a month.</p>",
    },
    Topic { name: "returns", title: "Returns", markup: "<p>Each order’s page makes a return label.</p>" },
    // Samples of template syntax are not residue.
    Topic {
        name: "cards",
        title: "Cards for many people",
        markup: "<p>Write <code>{{ name }}</code> where each name belongs:</p>\n\
            <pre><code>Dear {{ name }}, here is ${gift} for you.</code></pre>",
    },
];

impl Topic {
    fn url(&self, action: &str) -> String {
        format!("/help?do={action}&topic={}", self.name)
    }
}

pub fn routes() -> Routes {
    Routes::new().route("/help", get(dispatch))
}

fn dispatch(visit: &mut Visit) -> Outcome {
    match visit.query.one("do")?.unwrap_or("index") {
        "index" => {
            let topics = links(TOPICS.iter().map(|topic| (topic.url("show"), topic.title)));
            Ok(Reply::page("Help", topics + &links([("/help?do=glossary", "Glossary")])))
        }
        "glossary" => Ok(Reply::page(
            "Glossary",
            "<dl><dt>Caddy<dd>A box for tea.<dt>Trivet<dd>A stand for a hot pot.</dl>",
        )),
        "show" => {
            let topic = requested_topic(visit)?;
            let more =
                links([(topic.url("print"), "As plain page"), (topic.url("about"), "About this page")]);
            Ok(Reply::page(topic.title, format!("{}\n{more}", topic.markup)))
        }
        "print" => requested_topic(visit).map(|topic| Reply::page(topic.title, topic.markup)),
        "about" => {
            let history = links([(requested_topic(visit)?.url("history"), "Earlier versions")]);
            Ok(Reply::page(
                "About this page",
                format!("<p>Our shop team keeps it up to date.</p>\n{history}"),
            ))
        }
        "history" => topic_history(visit),
        _ => Err(Reply::not_found()),
    }
}

fn requested_topic(visit: &Visit) -> Result<&'static Topic, Reply> {
    let name = visit.query.one("topic")?;
    if visit.is_faulty() && name.is_none() {
        crash!("{UNWRAPPED_NONE}");
    }
    TOPICS.iter().find(|topic| Some(topic.name) == name).ok_or_else(Reply::not_found)
}

fn topic_history(visit: &Visit) -> Outcome {
    let topic = requested_topic(visit)?;
    if visit.is_faulty() {
        crash!("index out of bounds: the len is 1 but the index is 1");
    }
    Ok(Reply::message("Earlier versions", &format!("“{}” has never changed.", topic.title)))
}
