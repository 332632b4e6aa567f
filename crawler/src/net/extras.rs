//! The settings that `Settings` and `HttpSettings` have no field for. Users build those with literals, so they
//! cannot grow.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;

use stumble_report::Values;
use stumble_report::vocabulary::Vocabulary;
use url::Url;

use super::Totp;
use crate::base::Technique;
use crate::base::focus::Guidance;

/// Further settings of a run.
#[doc(hidden)]
#[non_exhaustive]
#[derive(Clone, Default)]
pub struct Extras {
    /// Other origins of the same application, such as its API or its login provider.
    pub own_origins: Vec<Url>,
    /// Where the description of the application's API comes from.
    pub openapi: OpenApiSource,
    /// The user's second factor.
    pub totp: Option<Totp>,
    /// Keys and values for `localStorage`. The values are secrets.
    pub storage: Vec<(String, String)>,
    /// The routes and words of the application's source.
    pub vocabulary: Option<Arc<Vocabulary>>,
    /// Values for the login form's further fields.
    pub(crate) login_values: Values,
    /// The user's own words, by the name of what they mean.
    pub words: BTreeMap<String, Vec<String>>,
    /// What is turned off, beside `Settings::without`.
    pub without: Vec<Technique>,
    /// What to walk first, and when to stop.
    pub guidance: Guidance,
}

/// Where a run's OpenAPI document comes from.
#[doc(hidden)]
#[non_exhaustive]
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub enum OpenApiSource {
    /// From one of the usual URLs, if any has it.
    #[default]
    Search,
    /// The run has none.
    Off,
    /// From this file.
    File(PathBuf),
    /// From this URL, or this path at the start's origin.
    Url(String),
}

impl fmt::Debug for Extras {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter
            .debug_struct("Extras")
            .field("own_origins", &self.own_origins)
            .field("words", &self.words)
            .finish_non_exhaustive()
    }
}
