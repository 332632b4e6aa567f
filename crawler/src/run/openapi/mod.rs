//! Gets the run's OpenAPI document: the one that the user named, or else one that the application serves.
//!
//! Asking for it is no step, and no check sees the responses.

mod conventions;
mod record;
mod search;

use std::path::Path;
use std::sync::Arc;

use stumble_report::{files, text};
use url::Url;

pub use record::ApiRecord;

use super::{RunError, RunState};
use crate::action::openapi::{Api, Documents};
use crate::base::{Exchange, Failure, Request, Response, at_site, path_and_query};
use crate::net::scope::Purpose;
use crate::net::{OpenApiSource, Session};

const ACCEPT: &str = "application/json, application/yaml;q=0.9, */*;q=0.8";

/// Gives the run its document, if there is one. `start` is the exchange for the start URL, if that was opened.
pub async fn load(run: &RunState, session: &Session, start: Option<&Exchange>) -> Result<(), RunError> {
    let site = &run.executor.site;
    let client = &mut Client { run, session: session.clone(), failed: Vec::new() };
    let api = match &site.http.extras().openapi {
        OpenApiSource::Off => None,
        OpenApiSource::Search => Box::pin(search::search(client, start)).await,
        OpenApiSource::File(path) => {
            Some(client.read_named(&path.display().to_string(), from_file(path)).await?)
        }
        OpenApiSource::Url(target) => {
            let url = Url::parse(target).unwrap_or_else(|_| at_site(site.start(), target));
            let documents = Box::pin(search::named(client, &url)).await;
            Some(client.read_named(&site.http.secrets().scrub_url(url.as_str()), documents).await?)
        }
    };
    client.pass_over_reports().await;
    if let Some(api) = api {
        tracing::debug!("OpenAPI: {} has {} operations", api.source, api.operations.len());
        run.set_api(&Arc::new(api));
    }
    Ok(())
}

fn from_file(path: &Path) -> Result<Documents, String> {
    let text = read_file(path)?;
    let location = std::path::absolute(path).ok().and_then(|path| Url::from_file_path(path).ok());
    Documents::new(&location.ok_or("its path cannot be told")?, &text).map_err(|error| error.to_string())
}

/// Fails if the file is no OpenAPI document, with the cause.
#[doc(hidden)]
pub fn check_openapi_file(path: &Path) -> Result<(), String> {
    from_file(path).map(drop)
}

fn read_file(path: &Path) -> Result<String, String> {
    // A pipe could keep the run waiting for ever.
    if path.exists() && !path.is_file() {
        return Err("it is not a regular file".to_owned());
    }
    files::read_text(path).map_err(|error| {
        std::error::Error::source(&error).map_or_else(|| error.to_string(), ToString::to_string)
    })
}

/// Asks for documents, in a copy of a visitor's session.
struct Client<'a> {
    run: &'a RunState,
    session: Session,
    /// The trace ids of the requests that got no 2xx.
    failed: Vec<String>,
}

impl Client<'_> {
    /// The session keeps to the scope and the rate.
    async fn ask(&self, url: Url, purpose: Purpose) -> Exchange {
        let request =
            Request { headers: vec![("accept".to_owned(), ACCEPT.to_owned())], ..Request::open(url) };
        self.session.clone().send_for(request, purpose, purpose).await
    }

    /// The text of the response, or why there is none.
    fn text(&mut self, exchange: &Exchange) -> Result<String, String> {
        match &exchange.outcome {
            Err(Failure::Barred { reason, .. }) => Err(format!("it is {reason}")),
            Ok(Response { status, cut_short: Some(limit), .. }) if status.is_success() => {
                Err(format!("it is {limit}"))
            }
            Ok(Response { status, body, .. }) if status.is_success() => {
                Ok(text::decode(body).unwrap_or_else(|_| String::from_utf8_lossy(body).into_owned()))
            }
            other => {
                self.failed.push(exchange.trace_id.clone());
                Err(other
                    .as_ref()
                    .map_or_else(ToString::to_string, |it| format!("it answered {}", it.status)))
            }
        }
    }

    async fn read_named(
        &mut self,
        name: &str,
        documents: Result<Documents, String>,
    ) -> Result<Api, RunError> {
        let failure = |reason| RunError::NoAnswer {
            url: format!("the OpenAPI document {name}"),
            source: Failure::Broken(reason),
        };
        let api = self.read(name.to_owned(), documents.map_err(failure)?).await;
        if api.operations.is_empty() {
            let first =
                api.skipped.first().map(|(part, reason)| format!(" that can be read ({part}: {reason})"));
            return Err(failure(format!("it has no operation{}", first.unwrap_or_default())));
        }
        Ok(api)
    }

    /// Reads `documents`, with all that they refer to.
    async fn read(&mut self, source: String, mut documents: Documents) -> Api {
        while let Some(url) = documents.next_wanted() {
            let text = if let ("file", Ok(path)) = (url.scheme(), url.to_file_path()) {
                read_file(&path)
            } else {
                let exchange = self.ask(url.clone(), Purpose::Walk).await;
                self.text(&exchange)
            };
            documents.add(&url, text);
        }
        Api::read(source, &documents, self.run.executor.site.http.origins())
    }

    /// How the summary names a document at `url`.
    fn name(&self, url: &Url) -> String {
        let site = &self.run.executor.site;
        site.http.secrets().scrub_url(&site.origins.name(url, path_and_query(url)))
    }

    /// Some frameworks log a trace for an unknown URL, for which the first step would take the blame.
    async fn pass_over_reports(&self) {
        let reports = &self.run.executor.reports;
        let mut timeout = reports.lag();
        for trace_id in self.failed.iter().rev() {
            reports.read_on(&mut reports.place(), trace_id, std::mem::take(&mut timeout), |_| false).await;
        }
    }
}
