//! A visitor's tab, and what is known of the page in it.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use url::Url;

use super::Site;
use crate::base::{Exchange, Response, locked};
use crate::net::Session;
use crate::net::browser::{
    Action, Blocked, Browser, BrowserError, Destination, Flaw, Framing, Relay, ScriptError, ScriptErrorKind,
    Snapshot, Tab, TabError, Traffic, Trouble, Width,
};
use crate::page::{self, Document, Link, LinkKind, Page};
use crate::route::fragment;

/// The longest timer that a step waits for. It covers the usual delay after typing, but not a notification's.
const USUAL_TIMER: Duration = Duration::from_millis(500);
/// The same where an error is expected, and may come late.
const LATE_TIMER: Duration = Duration::from_millis(2500);

#[derive(Debug)]
pub struct Window {
    pub inspection: Inspection,
    pub(super) relay: Arc<Relay>,
    pub(super) loaded: Loaded,
    /// Errors that a second look at the page brought, for the next step to report.
    pub(super) unreported: Vec<ScriptError>,
    tab: Box<dyn Tab>,
    /// The handle of each of the page's links.
    links: Vec<u32>,
    /// Why the tab is of no more use.
    lost: Option<String>,
}

/// How closely a visitor looks. Measuring a layout costs more than most steps.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Inspection {
    /// At the layout of each page that the run has not seen yet.
    Usual,
    /// At no layout.
    Brief,
    /// At none, but it waits for late errors.
    LongWait,
    /// At every layout, down to this width.
    Layout(Width),
}

/// What has happened to the document in a tab since it was loaded.
#[derive(Debug, Default)]
#[expect(clippy::struct_excessive_bools, reason = "each is a fact of its own")]
pub(super) struct Loaded {
    pub is_error_page: bool,
    pub lacks_script: bool,
    pub lacks_style: bool,
    /// Whether something else accounts for it being blank.
    pub may_be_blank: bool,
}

/// Whether it is a style sheet that only names fonts, by its URL. The page keeps its layout without those.
fn is_font_sheet(blocked: &Blocked) -> bool {
    blocked.destination == Destination::Style
        && stumble_report::compiled!(r"(?i)\b(?:web)?fonts?\b|typekit|fontawesome|[?&]family=")
            .is_match(blocked.url.as_str())
}

impl Loaded {
    pub fn note(&mut self, traffic: &Traffic, snapshot: &Snapshot) {
        if let Some(response) = arrival(traffic, snapshot).and_then(|exchange| exchange.outcome.as_ref().ok())
        {
            let is_empty = response.body.trim_ascii().is_empty() || response.cut_short.is_some();
            let is_error_page = !response.status.is_success();
            *self = Self { is_error_page, may_be_blank: is_empty || is_error_page, ..Self::default() };
        }
        let failed =
            traffic.sent.iter().filter(|(_, it)| it.status().is_none_or(|status| status.as_u16() >= 400));
        let blocked =
            traffic.blocked.iter().filter(|it| !is_font_sheet(it)).map(|blocked| blocked.destination);
        for destination in failed.map(|(destination, _)| *destination).chain(blocked) {
            self.lacks_script |= destination == Destination::Script;
            self.lacks_style |= destination == Destination::Style;
        }
        // A page that was sent on to somewhere that is blocked need not show anything itself.
        self.may_be_blank |= traffic.trouble >= Trouble::Failed
            || traffic.blocked.iter().any(|blocked| blocked.destination.is_document())
            || snapshot.errors.iter().any(|error| error.kind != ScriptErrorKind::Logged);
    }
}

impl Window {
    /// A new tab of `browser`, which gets the cookies of `session`.
    pub(super) async fn open(browser: &dyn Browser, session: Session) -> Result<Self, BrowserError> {
        let relay = Arc::new(Relay::new(session));
        Ok(Self {
            tab: browser.open(relay.clone()).await?,
            relay,
            loaded: Loaded::default(),
            links: Vec::new(),
            unreported: Vec::new(),
            lost: None,
            inspection: Inspection::Usual,
        })
    }

    pub(super) async fn act(&mut self, action: &Action) -> Result<Snapshot, TabError> {
        let max_timer = if self.inspection == Inspection::LongWait { LATE_TIMER } else { USUAL_TIMER };
        let mut snapshot = self.tab.act(action, max_timer).await.inspect_err(|error| match error {
            TabError::Unusable(_) => {}
            TabError::Hung => self.lost = Some("a script kept the page busy".to_owned()),
            TabError::Lost(reason) => self.lost = Some(reason.clone()),
        })?;
        snapshot.errors.splice(0..0, self.unreported.drain(..));
        Ok(snapshot)
    }

    /// The page of the latest snapshot, unless it is none of the application's.
    pub(super) fn read(&mut self, snapshot: &Snapshot) -> Option<Document> {
        self.links.clear();
        let url = Url::parse(&snapshot.url).ok().filter(|url| self.relay.is_own(url))?;
        let mut document = Document::parse_shown(&fragment::embedded(&url), &snapshot.markup).ok()?;
        let page = Arc::make_mut(&mut document.page);
        page.links.clear();
        for shown in &snapshot.links {
            let Ok(url) = Url::parse(&shown.url) else { continue };
            page.links.push(Link {
                url: fragment::embedded(&url),
                kind: LinkKind::Anchor,
                text: shown.text.clone(),
            });
            self.links.push(shown.handle);
        }
        Some(document)
    }

    /// The action that follows `link` of the current `page`.
    pub(super) fn click(&self, page: &Page, link: &Link) -> Action {
        let index = page.links.iter().position(|other| other == link);
        Action::Use { entries: Vec::new(), trigger: index.and_then(|index| self.links.get(index).copied()) }
    }

    /// What is wrong with the layout of the page in `snapshot`, as far as its scrutiny asks.
    pub(super) async fn measure(&mut self, site: &Site, snapshot: &Snapshot) -> Vec<Flaw> {
        let (on_desktop, on_phone) = match self.inspection {
            _ if !snapshot.is_html || snapshot.is_blank || self.loaded.is_error_page => return Vec::new(),
            Inspection::Brief | Inspection::LongWait => return Vec::new(),
            Inspection::Layout(width) => (true, width == Width::Phone),
            Inspection::Usual => {
                let path =
                    Url::parse(&snapshot.url).ok().map(|url| site.routes().path(&fragment::embedded(&url)));
                // A change of width costs most, so it is tried once for each route and set of styles.
                let attributes = snapshot.markup.split(" class=\"").skip(1);
                let classes: BTreeSet<_> = attributes.filter_map(|rest| rest.split('"').next()).collect();
                let mut measured = locked(&site.measured);
                (measured.insert(&snapshot.markup, ()), measured.insert((path, classes), ()))
            }
        };
        let mut flaws = if on_desktop { self.tab.inspect(Width::Desktop).await } else { Vec::new() };
        if on_phone && snapshot.is_responsive {
            let narrow = self.tab.inspect(Width::Phone).await;
            flaws.extend(narrow.into_iter().map(|flaw| Flaw { width: Width::Phone, ..flaw }));
        }
        flaws
    }

    /// A picture of the page, as a `data:` URL.
    pub(super) async fn screenshot(&mut self, framing: &Framing) -> Option<String> {
        if self.lost.is_some() { None } else { self.tab.screenshot(framing).await }
    }

    /// Why the tab is of no more use, if so.
    pub fn why_lost(&self) -> Option<&str> {
        self.lost.as_deref()
    }
}

/// The action that opens `url`.
pub(super) fn opening(url: &Url) -> Action {
    Action::Open(fragment::restored(url.as_str()).parse().unwrap_or_else(|_| url.clone()))
}

/// The latest request for the page as a whole.
pub(super) fn navigation(traffic: &Traffic) -> Option<&Exchange> {
    traffic
        .sent
        .iter()
        .rfind(|(destination, _)| *destination == Destination::Page)
        .map(|(_, exchange)| exchange)
}

/// The same, if the tab now shows its response. A download or a failure leaves the page as it was.
pub(super) fn arrival<'a>(traffic: &'a Traffic, snapshot: &Snapshot) -> Option<&'a Exchange> {
    let is_page = |response: &Response| page::is_page(response.content_type(), &response.body);
    navigation(traffic).filter(|exchange| {
        exchange
            .outcome
            .as_ref()
            .is_ok_and(|it| is_page(it) || snapshot.url.starts_with(exchange.url.as_str()))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sheet_of_fonts_is_told_from_one_of_layout() {
        let is_fonts = |url: &str| {
            let (method, url) = (http::Method::GET, url.parse().unwrap());
            is_font_sheet(&Blocked { method, url, destination: Destination::Style, reason: String::new() })
        };
        assert!(
            is_fonts("https://fonts.cdn.test/css2?family=Inter")
                && is_fonts("https://cdn.test/font-awesome.css")
        );
        assert!(!is_fonts("https://cdn.test/grid.min.css"));
    }
}
