//! Where an operation is served. A document often names the host of production, of which only the path counts.

use serde_json::Value as Json;
use stumble_report::compiled;
use url::Url;

use super::document::{Documents, Version};
use super::operations::items;
use crate::base::is_loopback;

pub(super) struct Server {
    /// One of the application's further origins, or nothing for the start's.
    pub origin: String,
    /// Without a slash at its end.
    pub path: String,
}

impl Server {
    /// `holders` are the operation and its path item, whose servers go before the document's.
    pub fn of(documents: &Documents, holders: [&Json; 2], origins: &[Url]) -> Self {
        let root = documents.root();
        let is_own = |url: &Url| origins.iter().any(|own| own.origin() == url.origin());
        let mut base = documents.location.clone();
        if !is_own(&base) {
            base.clone_from(&origins[0]);
            base.set_path("/");
        }
        let named: Vec<String> = if documents.version == Version::Swagger2 {
            let host =
                root["host"].as_str().map(|host| format!("//{host}")).filter(|it| base.join(it).is_ok());
            let path = root["basePath"].as_str().unwrap_or_default().trim_start_matches('/');
            vec![format!("{}/{path}", host.unwrap_or_default())]
        } else {
            let mut lists = holders.into_iter().chain([root]).map(|holder| &holder["servers"]);
            lists.find(|list| items(list).next().is_some()).into_iter().flat_map(items).map(filled).collect()
        };
        let urls = named.iter().filter_map(|text| parsed(text, &base));
        let Some(url) = urls.min_by_key(|url| (!is_own(url), !is_loopback(url))) else {
            return Self { origin: further_origin(&base, origins), path: String::new() };
        };
        Self {
            origin: further_origin(if is_own(&url) { &url } else { &base }, origins),
            path: url.path().trim_end_matches('/').to_owned(),
        }
    }
}

fn further_origin(url: &Url, origins: &[Url]) -> String {
    if url.origin() == origins[0].origin() { String::new() } else { url.origin().ascii_serialization() }
}

/// A server's URL, with the default of each variable.
fn filled(server: &Json) -> String {
    let fill = |found: &regex::Captures<'_>| match &server["variables"][&found[1]]["default"] {
        Json::String(text) => text.clone(),
        Json::Null => found[0].to_owned(),
        other => other.to_string(),
    };
    // In one pass, since defaults that name further variables would multiply.
    compiled!(r"\{([^{}]+)\}").replace_all(server["url"].as_str().unwrap_or("/"), fill).into_owned()
}

fn parsed(text: &str, base: &Url) -> Option<Url> {
    let text = if text.is_empty() { "/" } else { text };
    let is_web = |url: &Url| matches!(url.scheme(), "http" | "https");
    base.join(text).ok().filter(is_web).or_else(|| {
        // Such as `localhost:3000/api` and `https://{host}:{port}/api`.
        let rest = text.split_once("://").map_or(text, |(_, rest)| rest);
        let mut url = Url::parse("http://unknown.invalid").ok()?;
        url.set_path(rest.split_once('/').map_or("", |(_, path)| path));
        Some(url)
    })
}
