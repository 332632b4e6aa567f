//! The settings of `stumble serve`.

use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::path::Path;

use anyhow::{Context, Result, ensure};
use stumble_collector::{NoticeSettings, Retention};
use url::Url;

use super::{Config, keys, parse};
use crate::outputs::Outputs;

const DEFAULT_ADDRESS: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 7777);
const NOTIFICATIONS_AN_HOUR: u64 = 20;
const MAX_DAYS: u32 = 36_500;
const MAX_EVENTS: u32 = 1_000_000_000;

pub struct Serving {
    pub listen: SocketAddr,
    /// A file's path, or a `postgres://` URL.
    pub database: String,
    pub retention: Retention,
    pub notifications: NoticeSettings,
    pub dashboard: stumble_dashboard::Settings,
}

impl Config {
    pub fn serving(&self) -> Result<Serving> {
        let given = &self.given;
        let listen = given.one(&keys::LISTEN, listen_address)?.unwrap_or(DEFAULT_ADDRESS);
        let password = given.one(&keys::PASSWORD, parse::filled)?;
        ensure!(
            password.is_some() || listen.ip().is_loopback(),
            "{listen} is not loopback, so others could read every report: set STUMBLE_PASSWORD, or give --password"
        );
        let defaults = Retention::default();
        let days = given.one(&keys::KEEP_DAYS, |text| count(text, MAX_DAYS))?;
        let events = given.one(&keys::KEEP_EVENTS, |text| count(text, MAX_EVENTS))?;
        Ok(Serving {
            listen,
            database: self.database()?,
            notifications: NoticeSettings {
                webhook: given.one(&keys::WEBHOOK, parse::filled)?,
                smtp: given.one(&keys::SMTP, parse::filled)?,
                mail_from: given.one(&keys::MAIL_FROM, parse::filled)?,
                mail_to: given.many(&keys::MAIL_TO, parse::filled)?,
                author_domains: given.many(&keys::AUTHOR_DOMAIN, parse::filled)?,
                most_an_hour: given
                    .one(&keys::NOTIFICATIONS_AN_HOUR, parse::steps)?
                    .unwrap_or(NOTIFICATIONS_AN_HOUR),
            },
            retention: Retention {
                days: days.unwrap_or(defaults.days),
                events_per_issue: events.unwrap_or(defaults.events_per_issue),
            },
            dashboard: stumble_dashboard::Settings {
                password,
                public_url: given.one(&keys::PUBLIC_URL, root_url)?,
            },
        })
    }

    fn database(&self) -> Result<String> {
        if let Some(url) = self.given.one(&keys::DB, parse::filled)?.filter(|text| text.contains("://")) {
            return Ok(url);
        }
        let path = self.given.paths(&keys::DB)?.pop();
        Ok(path
            .unwrap_or_else(|| Path::new(Outputs::DEFAULT_FOLDER).join("inbox.db"))
            .to_string_lossy()
            .into())
    }
}

/// A bare port, like `localhost`, means loopback.
fn listen_address(text: &str) -> Result<SocketAddr> {
    let text = text.trim();
    let port = text.strip_prefix("localhost:").unwrap_or(text).parse();
    let address = port.map(|port| SocketAddr::new(DEFAULT_ADDRESS.ip(), port)).or_else(|_| text.parse());
    address
        .ok()
        .with_context(|| format!("{text:?} is not an IP address with a port, such as {DEFAULT_ADDRESS}"))
}

fn root_url(text: &str) -> Result<Url> {
    let is_root = |url: &Url| {
        matches!(url.scheme(), "http" | "https") && url.as_str() == url.origin().ascii_serialization() + "/"
    };
    let url = Url::parse(text.trim()).ok().filter(is_root);
    url.context("write a scheme and a host without a path, such as https://inbox.example.test")
}

fn count(text: &str, max: u32) -> Result<u32> {
    let count = text.trim().parse().ok().filter(|count| (1..=max).contains(count));
    count.with_context(|| format!("{text:?} is not a whole number from 1 to {max}"))
}
