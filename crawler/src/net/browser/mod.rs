//! What the walk needs of a browser, which another crate provides.
//!
//! A browser is a second driver, and no more. It writes what is on the screen as plain HTML, in which every
//! button and loose field is a form. So the explorer, the input, the contracts and the shrinker work on it
//! as they do on a served page. Its requests go through a [`Relay`], under the run's scope and limits.

mod intercept;
mod snapshot;
mod storage;

use std::fmt::Debug;
use std::pin::Pin;
use std::sync::Arc;
use std::time::Duration;

use serde::Serialize;
use url::Url;

pub use intercept::{
    Blocked, Cookie, Destination, MAX_RESOURCE_BYTES, PageRequest, Passage, Relay, Traffic, Trouble,
};
pub use snapshot::{Flaw, FlawKind, Part, ScriptError, ScriptErrorKind, ScriptFrame, ShownLink, Snapshot};
pub(crate) use storage::stored_tokens;

/// The result of a browser's work, once it is done.
pub type Pending<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// A browser, for any number of runs and visitors.
pub trait Browser: Debug + Send + Sync {
    /// A tab that shares nothing with any other, and whose requests go through `relay`.
    fn open(&self, relay: Arc<Relay>) -> Pending<'_, Result<Box<dyn Tab>, BrowserError>>;
}

/// One visitor's tab, with its pop-ups. Dropping it closes them.
pub trait Tab: Debug + Send + Sync {
    /// Acts, waits for all that follows from it, and reads the page. Longer timers are not waited for.
    fn act<'a>(
        &'a mut self,
        action: &'a Action,
        max_timer: Duration,
    ) -> Pending<'a, Result<Snapshot, TabError>>;

    /// What is wrong with the layout at this width.
    fn inspect(&mut self, width: Width) -> Pending<'_, Vec<Flaw>>;

    /// A picture of the page, as a `data:` URL.
    fn screenshot<'a>(&'a mut self, framing: &'a Framing) -> Pending<'a, Option<String>>;
}

/// Why there is no browser, and what to do about it.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{0}")]
pub struct BrowserError(pub String);

/// Why an action has no snapshot.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum TabError {
    /// Its element cannot be used, for this reason.
    Unusable(&'static str),
    /// The page's script does not yield, though the browser still answers.
    Hung,
    /// The tab or the whole browser is gone, for this reason.
    Lost(String),
}

/// What a tab can do. Elements are named by their handles in the latest snapshot.
#[derive(Debug, Clone)]
pub enum Action {
    /// Go to a URL.
    Open(Url),
    /// Fill in fields, and then click or press something.
    Use {
        /// What to fill in.
        entries: Vec<Entry>,
        /// The link, button or key.
        trigger: Option<u32>,
    },
    /// Go back, or close the pop-up.
    Back,
    /// Reload.
    Reload,
    /// Only read the page again.
    Wait,
}

/// What one control is set to.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
pub struct Entry {
    /// The control.
    pub handle: u32,
    /// Its new state.
    #[serde(flatten)]
    pub input: Input,
}

/// The ways to set a control.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[expect(missing_docs, reason = "each is named for the control's own property")]
pub enum Input {
    Text(String),
    Checked(bool),
    Choices(Vec<String>),
    File { name: String, media_type: String, bytes: Vec<u8> },
}

/// The screens that a layout is judged on.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Width {
    /// The one that visitors walk on.
    #[default]
    Desktop,
    /// A common phone, held upright.
    Phone,
}

impl Width {
    /// In CSS pixels.
    pub fn pixels(self) -> u32 {
        match self {
            Self::Desktop => 1280,
            Self::Phone => 375,
        }
    }
}

/// What a screenshot is to show.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Framing {
    /// The screen.
    pub width: Width,
    /// The elements to outline. With none, it is the one that the visitor used last.
    pub elements: Vec<u32>,
}
