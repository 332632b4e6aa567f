//! What a request's URL names: a project, and perhaps an issue and an event of it.

use std::collections::HashMap;

use axum::extract::{FromRequestParts, Path};
use axum::http::request::Parts;
use stumble_collector::{Event, Issue, IssueId, Project, Store, Which};
use url::Url;

use crate::Inbox;
use crate::problem::Problem;

/// The DSN with which a sender reaches `project` on the server at `root`.
pub fn dsn(root: &Url, project: &Project) -> String {
    format!("{}://{}@{}/{}", root.scheme(), project.key, root.authority(), project.id)
}

/// One request for a page. Where its URL names no project, it is about the first.
pub struct Visit {
    pub store: Store,
    pub project: Project,
    /// The server's URL, as the reader should pass it on.
    pub root: Url,
    pub has_password: bool,
    segments: HashMap<String, String>,
}

impl FromRequestParts<Inbox> for Visit {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, inbox: &Inbox) -> Result<Self, Problem> {
        let Path(segments) = Path::<HashMap<String, String>>::from_request_parts(parts, inbox)
            .await
            .map_err(|_| Problem::missing("There is no such page."))?;
        let project = match segments.get("project").map(|id| id.parse()) {
            Some(Ok(id)) => inbox.store.project(id).await?,
            Some(Err(_)) => None,
            None => inbox.store.projects().await?.into_iter().next(),
        };
        Ok(Self {
            store: inbox.store.clone(),
            project: project.ok_or_else(|| Problem::missing("There is no such project."))?,
            root: inbox.access.root(&parts.headers)?,
            has_password: inbox.access.password.is_some(),
            segments,
        })
    }
}

impl Visit {
    /// The URL of one of the project's pages, such as `runs`.
    pub fn path(&self, page: &str) -> String {
        format!("/projects/{}/{page}", self.project.id)
    }

    pub fn issue_path(&self, issue: IssueId) -> String {
        self.path(&format!("issues/{issue}"))
    }

    pub fn event_path(&self, issue: IssueId, event: &str) -> String {
        self.path(&format!("issues/{issue}/events/{event}"))
    }

    pub async fn issue(&self) -> Result<Issue, Problem> {
        let issue = match self.segments.get("issue").and_then(|id| id.parse().ok()) {
            Some(id) => self.store.issue(self.project.id, id).await?,
            None => None,
        };
        issue.ok_or_else(|| Problem::missing("This project has no such issue."))
    }

    /// The event that the URL names, or else the issue's latest.
    pub async fn event(&self, issue: &Issue) -> Result<Event, Problem> {
        let missing = || Problem::missing("This issue has no such event. Old events are removed in time.");
        let which = match self.segments.get("event").map(String::as_str) {
            None | Some("latest") => Which::Latest,
            Some("first") => Which::First,
            Some(id) if id.chars().all(|character| character.is_ascii_hexdigit()) => Which::Id(id.into()),
            Some(_) => return Err(missing()),
        };
        self.store.event(issue.id, which).await?.ok_or_else(missing)
    }
}
