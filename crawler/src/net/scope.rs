//! Which requests a run may send.

use globset::{GlobBuilder, GlobMatcher};
use http::Method;
use percent_encoding::percent_decode_str;
use url::{Origin, Url};

use super::{HttpSettings, SetupError, hazard};
use crate::base::{bare_path, is_loopback, path_and_query};
use crate::lexicon::is_sign_out;

/// What a request is sent for. Signing in may go where the walk may not, but never off the application's origins.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Purpose {
    /// A step of a walk.
    Walk,
    /// Fetching or submitting a login form.
    SignIn,
    /// Following a login to where it leads, which may be a page that the user has excluded.
    Land,
}

#[derive(Debug)]
pub(crate) struct Scope {
    /// The start URL, and a URL for each other origin of the application.
    pub(super) origins: Vec<Url>,
    own: Vec<Origin>,
    /// The start and login URLs, which no glob hides.
    entrances: Vec<Url>,
    include: Vec<Glob>,
    exclude: Vec<Glob>,
    read_only: bool,
}

#[derive(Debug)]
struct Glob {
    /// The one origin that it is about, if it names one.
    origin: Option<Origin>,
    matcher: GlobMatcher,
}

impl Scope {
    pub(crate) fn new(settings: &HttpSettings, others: &[Url]) -> Result<Self, SetupError> {
        let start = &settings.start;
        let mut origins = vec![start.clone()];
        for url in others {
            if origins.iter().all(|known| known.origin() != url.origin()) {
                origins.push(url.clone());
            }
        }
        for url in &origins {
            if !matches!(url.scheme(), "http" | "https") {
                return Err(SetupError::Scheme(url.scheme().to_owned()));
            }
            if !(is_loopback(url) || settings.read_only || settings.allow_writes) {
                return Err(SetupError::NotLoopback(url.host_str().unwrap_or_default().to_owned()));
            }
        }
        let own: Vec<_> = origins.iter().map(Url::origin).collect();
        if let Some(login) = settings.login_url.as_ref().filter(|login| !own.contains(&login.origin())) {
            let (login, start) = (login.origin().ascii_serialization(), own[0].ascii_serialization());
            return Err(SetupError::LoginElsewhere { login, start });
        }
        let compile_all = |globs: &[String]| -> Result<Vec<_>, _> {
            globs.iter().map(|glob| compile(glob, &own)).collect()
        };
        Ok(Self {
            entrances: [start].into_iter().chain(&settings.login_url).cloned().collect(),
            include: compile_all(&settings.include)?,
            exclude: compile_all(&settings.exclude)?,
            read_only: settings.read_only,
            origins,
            own,
        })
    }

    pub(super) fn is_own(&self, url: &Url) -> bool {
        // A `blob:` URL has the origin of the URL inside it.
        matches!(url.scheme(), "http" | "https") && self.own.contains(&url.origin())
    }

    pub(crate) fn bar(
        &self,
        method: &Method,
        url: &Url,
        purpose: Purpose,
        has_login: bool,
    ) -> Option<&'static str> {
        if !self.is_own(url) {
            return Some("on another site");
        }
        let reads = hazard::reads(method);
        let is_entrance = reads
            && self
                .entrances
                .iter()
                .any(|known| path_and_query(known) == path_and_query(url) && known.origin() == url.origin());
        if purpose == Purpose::SignIn || is_entrance {
            None
        } else if matches_any(&self.exclude, url) {
            Some("excluded")
        } else if purpose == Purpose::Land {
            None
        } else if !self.include.is_empty() && !matches_any(&self.include, url) {
            Some("not included")
        } else if self.read_only && !reads {
            Some("a write, and the run is read-only")
        } else if has_login && is_sign_out(url, "") {
            Some("a way to sign out")
        } else if hazard::shuts_application(method, url) {
            Some("a way to shut the application")
        } else {
            None
        }
    }
}

fn compile(glob: &str, own: &[Origin]) -> Result<Glob, SetupError> {
    let refuse = |reason: String| SetupError::Glob { glob: glob.to_owned(), reason };
    let below = |origin: &Origin| {
        let rest = glob.strip_prefix(&origin.ascii_serialization())?;
        rest.starts_with(['/', '*', '{']).then(|| (Some(origin.clone()), rest))
    };
    let (origin, local) = own.iter().find_map(below).unwrap_or((None, glob));
    if !local.starts_with(['/', '*', '{']) {
        return Err(refuse("it is matched against a path and query, so it must begin with / or *".into()));
    }
    let mut pattern = local.replace("\\?", "?").replace('?', "\\?");
    while pattern.contains("**") {
        pattern = pattern.replace("**", "*");
    }
    let built = GlobBuilder::new(&pattern).backslash_escape(true).build();
    built
        .map(|glob| Glob { origin, matcher: glob.compile_matcher() })
        .map_err(|error| refuse(error.kind().to_string()))
}

/// Tries each spelling that a server takes for the same URL, so that an added parameter or an
/// escaped letter does not slip past an exclusion.
fn matches_any(globs: &[Glob], url: &Url) -> bool {
    !globs.is_empty()
        && [path_and_query(url), bare_path(url)].into_iter().any(|raw| {
            let decoded = percent_decode_str(raw).decode_utf8_lossy();
            let merged = decoded.replace("//", "/");
            globs.iter().any(|glob| {
                [raw, &decoded, &merged].iter().any(|text| glob.matcher.is_match(text))
                    && glob.origin.as_ref().is_none_or(|origin| *origin == url.origin())
            })
        })
}
