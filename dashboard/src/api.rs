//! The list of issues as JSON, for scripts.

use axum::Json;
use axum::response::{IntoResponse, Response};
use serde_json::{Value, json};

use crate::filter::{ALL, Filter};
use crate::parameters::Parameters;
use crate::problem::Problem;
use crate::visit::Visit;

const DEFAULT_LIMIT: u16 = 100;
const GREATEST_LIMIT: u16 = 500;

pub async fn issues(parameters: Parameters, visit: Result<Visit, Problem>) -> Response {
    let response = async { page(&visit?, &parameters).await };
    response.await.map_or_else(Problem::into_json, |page| Json(page).into_response())
}

async fn page(visit: &Visit, parameters: &Parameters) -> Result<Value, Problem> {
    let filter = Filter::read(parameters, ALL)?;
    let limit = parameters.get("limit").map_or(Some(DEFAULT_LIMIT), |limit| limit.parse().ok());
    let limit = limit
        .filter(|limit| (1..=GREATEST_LIMIT).contains(limit))
        .ok_or_else(|| Problem::invalid(format!("`limit` must be a number from 1 to {GREATEST_LIMIT}.")))?;
    let page = visit.store.issues(visit.project.id, &filter.query(limit)).await?;

    let origin = visit.root.origin().ascii_serialization();
    let issues = page.issues.iter().map(|issue| {
        let mut fields = json!(issue);
        fields["url"] = format!("{origin}{}", visit.issue_path(issue.id)).into();
        fields
    });
    let next = page.next.map(|after| {
        let list = filter.starting_after(Some(after)).url(&format!("/api/{}/issues", visit.project.id));
        format!("{origin}{list}&limit={limit}")
    });
    Ok(json!({"issues": issues.collect::<Vec<_>>(), "next": next}))
}
