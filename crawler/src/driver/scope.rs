//! Which requests a run may send.

use globset::{GlobBuilder, GlobMatcher};
use http::Method;
use percent_encoding::percent_decode_str;
use url::{Host, Origin, Position, Url};

use super::guard::is_sign_out;
use super::secrets::is_secret_name;
use super::{HttpSettings, SetupError};

/// What a request is sent for. Signing in may go where the walk may not, but never off the origin.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    /// A step of a walk.
    Walk,
    /// Fetching or submitting a login form.
    SignIn,
    /// Following a login to where it leads, which may be a page that the user has excluded.
    Land,
}

#[derive(Debug)]
pub(super) struct Scope {
    origin: Origin,
    /// The start and login addresses, which no glob hides.
    entrances: Vec<Url>,
    include: Vec<GlobMatcher>,
    exclude: Vec<GlobMatcher>,
    read_only: bool,
    has_login: bool,
}

impl Scope {
    pub(super) fn new(settings: &HttpSettings) -> Result<Self, SetupError> {
        let start = &settings.start;
        if !matches!(start.scheme(), "http" | "https") {
            return Err(SetupError::Scheme(start.scheme().to_owned()));
        }
        if !(is_loopback(start) || settings.read_only || settings.allow_writes) {
            return Err(SetupError::NotLoopback(start.host_str().unwrap_or_default().to_owned()));
        }
        let origin = start.origin();
        if let Some(login) = settings.login_url.as_ref().filter(|login| login.origin() != origin) {
            let (login, start) = (login.origin().ascii_serialization(), origin.ascii_serialization());
            return Err(SetupError::LoginElsewhere { login, start });
        }
        let compile_all = |globs: &[String]| -> Result<Vec<_>, _> {
            globs.iter().map(|glob| compile(glob, &origin)).collect()
        };
        Ok(Self {
            entrances: [start].into_iter().chain(&settings.login_url).cloned().collect(),
            include: compile_all(&settings.include)?,
            exclude: compile_all(&settings.exclude)?,
            read_only: settings.read_only,
            has_login: settings.user.is_some()
                || !settings.cookies.is_empty()
                || settings.headers.iter().any(|(name, _)| is_secret_name(name)),
            origin,
        })
    }

    pub(super) fn bar(&self, method: &Method, url: &Url, purpose: Purpose) -> Option<&'static str> {
        // A `blob:` address has the origin of the address inside it.
        if !matches!(url.scheme(), "http" | "https") || url.origin() != self.origin {
            return Some("on another site");
        }
        let reads = matches!(*method, Method::GET | Method::HEAD | Method::OPTIONS);
        let is_entrance = reads && self.entrances.iter().any(|known| target(known) == target(url));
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
        } else if self.has_login && is_sign_out(url, "") {
            Some("a way to sign out")
        } else {
            None
        }
    }

    pub(super) fn has_login(&self) -> bool {
        self.has_login
    }
}

/// Whether `url` names this machine, judged without a look-up.
pub fn is_loopback(url: &Url) -> bool {
    match url.host() {
        Some(Host::Domain(name)) => {
            let name = name.strip_suffix('.').unwrap_or(name);
            name == "localhost" || name.ends_with(".localhost")
        }
        Some(Host::Ipv4(address)) => address.is_loopback(),
        Some(Host::Ipv6(address)) => address.to_canonical().is_loopback(),
        None => false,
    }
}

/// `url` without a name and a password.
pub(super) fn without_userinfo(mut url: Url) -> Url {
    // These fail only for an address that cannot hold either.
    let _ = url.set_username("");
    let _ = url.set_password(None);
    url
}

/// The path and query.
pub(super) fn target(url: &Url) -> &str {
    &url[Position::BeforePath..Position::AfterQuery]
}

/// The path without servlet parameters such as `;jsessionid=…`.
pub(super) fn bare_path(url: &Url) -> &str {
    url.path().split(';').next().unwrap_or_default()
}

fn compile(glob: &str, origin: &Origin) -> Result<GlobMatcher, SetupError> {
    let refuse = |reason: String| SetupError::Glob { glob: glob.to_owned(), reason };
    let local = glob.strip_prefix(&origin.ascii_serialization()).unwrap_or(glob);
    if !local.starts_with(['/', '*', '{']) {
        return Err(refuse("it is matched against a path and query, so it must begin with / or *".into()));
    }
    let mut pattern = local.replace("\\?", "?").replace('?', "\\?");
    while pattern.contains("**") {
        pattern = pattern.replace("**", "*");
    }
    let built = GlobBuilder::new(&pattern).backslash_escape(true).build();
    built.map(|glob| glob.compile_matcher()).map_err(|error| refuse(error.kind().to_string()))
}

/// Tries each spelling that a server takes for the same address, so that an added parameter or an
/// escaped letter does not slip past an exclusion.
fn matches_any(globs: &[GlobMatcher], url: &Url) -> bool {
    !globs.is_empty()
        && [target(url), bare_path(url)].into_iter().any(|raw| {
            let decoded = percent_decode_str(raw).decode_utf8_lossy();
            let merged = decoded.replace("//", "/");
            globs.iter().any(|glob| [raw, &decoded, &merged].iter().any(|text| glob.is_match(text)))
        })
}
