//! Makes sure that there is something to walk, and that the login works. Gets the OpenAPI document.

use http::StatusCode;
use stumble_report::Step;

use super::{RunError, RunState, openapi};
use crate::base::{Failure, path_and_query};
use crate::execute::Occurrence;
use crate::net::WRONG_HOST;
use crate::page::Page;
use crate::triage::Suspect;

pub async fn check(run: &RunState) -> Result<(), RunError> {
    let (executor, identities) = (&run.executor, &run.executor.identities);
    if run.settings.in_browser {
        executor.enter(identities.anonymous(), true, run.typed.clone()).await?;
    }
    let mut visitor = executor.enter(identities.main(), false, run.typed.clone()).await?;
    let start = executor.site.start();
    let step = Step::Open { url: path_and_query(start).to_owned() };
    let Ok(Some(taken)) = executor.take(&mut visitor, &step, None, None).await else { return Ok(()) };
    // A server may report a fault only the first time, which is now.
    for occurrence in taken.occurrences.into_iter().filter(Occurrence::is_reported) {
        run.triage.enter_lead(Suspect::of_visitor(occurrence, &visitor));
    }

    if matches!(taken.outcome.exchange.outcome, Ok(_) | Err(Failure::RedirectLoop)) {
        Box::pin(openapi::load(run, &visitor.session, Some(&taken.outcome.exchange))).await?;
    }

    let url = executor.site.http.secrets().scrub_url(start.as_str());
    let status = match taken.outcome.exchange.outcome {
        Ok(response) => response.status,
        Err(Failure::RedirectLoop) => return Ok(()),
        Err(source) => return Err(RunError::NoAnswer { url, source }),
    };
    let leads_on = |page: &Page| {
        !page.forms.is_empty()
            || page.links.iter().any(|link| link.kind.is_navigation() && executor.site.http.is_own(&link.url))
    };
    let is_refusal = status.is_client_error() && status != StatusCode::TOO_MANY_REQUESTS;
    if !is_refusal || executor.site.api().is_some() || taken.outcome.page.as_deref().is_some_and(leads_on) {
        return Ok(());
    }
    let advice = match status {
        StatusCode::UNAUTHORIZED | StatusCode::FORBIDDEN => "give a login with --user, --cookie or --header",
        StatusCode::BAD_REQUEST => WRONG_HOST,
        _ => "give the URL of a page of the application, or an API's document with --openapi",
    };
    Err(RunError::DeadEnd { url, status, advice })
}
