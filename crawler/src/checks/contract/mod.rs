//! Contracts: what the user says must hold on a page, or after an action.
//!
//! An expression that cannot be evaluated, such as `int("abc")` after the walk typed that, decides
//! nothing. Nor does one that needs the page before, when the visitor has changed something since it
//! loaded that page.

mod expression;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};

use indexmap::IndexMap;
use scraper::Selector;
use serde_json::{Map, Value as Json, json};
use stumble_report::Value;

use crate::base::Parameters;
use crate::checks::{Cause, Fault, Observation};
use crate::observe::Verdict;
use crate::page::Document;
use crate::route::RoutePattern;
use expression::Expression;

/// One `[[contract]]`, as the user wrote it.
#[derive(Debug, Clone, Default)]
pub struct ContractSource {
    /// What it promises, in words.
    pub name: String,
    /// The route that it is about; none for every page.
    pub on: Option<String>,
    /// CSS selectors by the names under which `now` and `old` give their text.
    pub values: IndexMap<String, String>,
    /// The precondition.
    pub when: Option<String>,
    /// What must hold.
    pub ensure: String,
}

/// What is wrong with a contract.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct ContractError {
    /// The key at fault: `on`, `when`, `ensure` or `values.NAME`.
    pub key: String,
    /// What is wrong with it.
    pub message: String,
}

/// A contract that is ready to judge.
#[derive(Debug, Clone)]
pub struct Contract {
    terms: Arc<Terms>,
    usage: Arc<Usage>,
}

#[derive(Debug)]
struct Terms {
    name: String,
    on: Option<RoutePattern>,
    values: Vec<(String, Selector)>,
    when: Option<Expression>,
    ensure: Expression,
    needs_old: bool,
}

#[derive(Debug, Default)]
struct Usage {
    matched: AtomicBool,
    applied: AtomicBool,
    error: OnceLock<String>,
}

/// The values that each contract read from one page; empty if the response was no page.
pub type Readings = Vec<Json>;

impl Contract {
    /// Checks and compiles `source`.
    pub fn compile(source: ContractSource) -> Result<Self, ContractError> {
        let at = |key: &str| {
            let key = key.to_owned();
            move |message| ContractError { key, message }
        };
        let mut values = Vec::new();
        for (name, selector) in &source.values {
            let parsed = Selector::parse(selector).map_err(|_| format!("{selector:?} is not a CSS selector"));
            values.push((name.clone(), parsed.map_err(at(&format!("values.{name}")))?));
        }
        let names: Vec<_> = source.values.keys().map(String::as_str).collect();
        let when = source
            .when
            .as_deref()
            .map(|when| Expression::compile(when, &names))
            .transpose()
            .map_err(at("when"))?;
        let ensure = Expression::compile(&source.ensure, &names).map_err(at("ensure"))?;
        let needs_old = when.iter().chain([&ensure]).any(|expression| expression.uses("old"));
        let terms = Terms {
            on: source.on.as_deref().map(RoutePattern::new).transpose().map_err(at("on"))?,
            needs_old,
            name: source.name,
            values,
            when,
            ensure,
        };
        Ok(Self { terms: Arc::new(terms), usage: Arc::default() })
    }

    /// What it promises, in words.
    pub fn name(&self) -> &str {
        &self.terms.name
    }

    /// The same contract for a new run.
    pub(crate) fn unused(&self) -> Self {
        Self { terms: self.terms.clone(), usage: Arc::default() }
    }

    /// Why it decided nothing in this run, if so.
    pub(crate) fn why_never_applied(&self) -> Option<String> {
        let usage = &self.usage;
        (!usage.applied.load(Ordering::Relaxed)).then(|| {
            match (usage.error.get(), usage.matched.load(Ordering::Relaxed)) {
                (Some(error), _) => format!("it could not be evaluated: {error}"),
                (None, true) => "its `when` never held".to_owned(),
                (None, false) => "no request matched its `on`".to_owned(),
            }
        })
    }

    fn read(&self, document: Option<&Document>) -> Json {
        let text = |selector| {
            let text: String = document?.html.select(selector).next()?.text().collect();
            Some(text.split_whitespace().collect::<Vec<_>>().join(" "))
        };
        self.terms
            .values
            .iter()
            .map(|(name, selector)| (name.clone(), json!(text(selector))))
            .collect::<Map<_, _>>()
            .into()
    }

    fn is_about(&self, observation: &Observation<'_>) -> bool {
        let exchange = observation.exchange;
        let Some(on) = &self.terms.on else { return observation.document.is_some() };
        let first_route =
            if let Cause::Submitted(submission) = observation.cause { submission.route } else { "" };
        on.matches(&exchange.request.method, &exchange.request.url, first_route)
            || on.matches(&exchange.method, &exchange.url, observation.route)
    }

    fn judge(&self, observation: &Observation<'_>, old: Option<&Json>, now: &Json) -> Option<Fault> {
        let (terms, exchange) = (&*self.terms, observation.exchange);
        let status =
            exchange.status().filter(|status| !status.is_server_error() && self.is_about(observation))?;
        let accepted = match observation.cause {
            Cause::Submitted(submission) => submission.verdict == Verdict::Accepted,
            // A reload posts again, but there is no form to tell what it sent.
            _ if exchange.request.body.is_some() => return None,
            _ => status.is_success(),
        };
        self.usage.matched.store(true, Ordering::Relaxed);
        let old = if terms.needs_old { old?.clone() } else { Json::Null };
        let variables = [
            ("status", json!(status.as_u16())),
            ("path", json!(exchange.url.path())),
            ("accepted", json!(accepted)),
            ("form", sent_fields(observation)),
            ("old", old),
            ("now", now.clone()),
        ];
        let holds = |expression: &Expression| {
            expression.holds(&variables).map_err(|error| self.usage.error.set(error)).ok()
        };
        terms.when.as_ref().map_or(Some(true), holds).filter(|applies| *applies)?;
        let is_kept = holds(&terms.ensure)?;
        self.usage.applied.store(true, Ordering::Relaxed);
        (!is_kept).then(|| {
            Fault::new(&terms.name, format!("{}: {}", terms.name, evidence(&terms.ensure, &variables)))
        })
    }
}

/// The contracts that `observation` breaks, and what they read from its page.
pub(crate) fn judge(
    contracts: &[Contract],
    observation: &Observation<'_>,
    before: Option<&Readings>,
) -> (Vec<Fault>, Readings) {
    let readings: Readings = contracts.iter().map(|contract| contract.read(observation.document)).collect();
    let judged = contracts.iter().zip(&readings).enumerate();
    let faults = judged.filter_map(|(index, (contract, now))| {
        contract.judge(observation, before.and_then(|old| old.get(index)), now)
    });
    (faults.collect(), if observation.document.is_some() { readings } else { Readings::new() })
}

/// The fields of the submitted form, or else the parameters of the query.
fn sent_fields(observation: &Observation<'_>) -> Json {
    let Cause::Submitted(submission) = observation.cause else {
        let query = observation.exchange.request.url.parameters();
        return query.map(|(name, value)| (name.into_owned(), json!(value))).collect::<Map<_, _>>().into();
    };
    let mut fields = Map::new();
    for (index, control) in
        submission.form.controls.iter().enumerate().filter(|(_, control)| !control.name.is_empty())
    {
        let own = || {
            if control.kind.is_button() {
                (submission.button == Some(index)).then(|| Value::text(&control.value))
            } else {
                Some(submission.form.initial(&control.name))
            }
        };
        let value = match submission.values.get(&control.name).cloned().or_else(own) {
            Some(Value::Text(text)) => json!(text),
            Some(Value::List(items)) if items.len() == 1 => json!(items[0]),
            Some(Value::List(items)) if !items.is_empty() => json!(items),
            Some(Value::File(upload)) => json!(upload.file),
            _ => continue,
        };
        fields.insert(control.name.clone(), value);
    }
    fields.into()
}

/// The values that the expression names, such as `old.count = "2", now.count = "3"`.
fn evidence(ensure: &Expression, variables: &[(&str, Json)]) -> String {
    let mut named = Vec::new();
    for (variable, value) in variables.iter().filter(|(variable, _)| ensure.uses(variable)) {
        match value.as_object() {
            Some(fields) => {
                named.extend(fields.iter().map(|(field, value)| (format!("{variable}.{field}"), value)));
            }
            None => named.push(((*variable).to_owned(), value)),
        }
    }
    named.retain(|(name, _)| ensure.source.contains(name));
    let shown = |value: &Json| value.to_string().chars().take(80).collect::<String>();
    let named: Vec<_> = named.iter().map(|(name, value)| format!("{name} = {}", shown(value))).collect();
    if named.is_empty() {
        "it does not hold".to_owned()
    } else {
        format!("it does not hold with {}", named.join(", "))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn error(ensure: &str, selector: &str) -> Option<(String, String)> {
        let values = [("count".to_owned(), selector.to_owned())].into();
        let source = ContractSource { values, ensure: ensure.to_owned(), ..ContractSource::default() };
        Contract::compile(source).err().map(|error| (error.key, error.message))
    }

    #[test]
    fn good_expressions_compile() {
        for ensure in [
            "int(now.count) == int(old.count) + int(form.quantity)",
            "now.count != null && now.count.matches('^now.x$') && path.startsWith('/')",
            "[1, 2].all(n, n < status) && has(form.note) && size(now.count) > 0",
        ] {
            assert_eq!(error(ensure, "#count"), None, "{ensure}");
        }
    }

    #[test]
    fn mistakes_are_named_before_the_run() {
        for (ensure, expected) in [
            ("status ==", "not a CEL expression"),
            ("", "not a CEL expression"),
            ("staus == 200", "no variable \"staus\""),
            ("now.cuont == '1'", "no \"cuont\""),
            ("itn(now.count) > 0", "no function \"itn\""),
        ] {
            let (key, message) = error(ensure, "#count").unwrap();
            assert!(key == "ensure" && message.contains(expected), "{ensure}: {message}");
        }
        assert_eq!(error("true", "##").unwrap().0, "values.count");
    }
}
