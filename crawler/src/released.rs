//! The paths under which the crate's first release made its items public. Nothing is added here.

/// What the walk needs of a browser, which another crate provides.
pub mod browser {
    pub use crate::net::browser::{
        Action, Browser, BrowserError, Cookie, Destination, Entry, Flaw, FlawKind, Framing, Input,
        PageRequest, Part, Passage, Pending, Relay, ScriptError, ScriptErrorKind, ScriptFrame, ShownLink,
        Snapshot, Tab, TabError, Trouble, Width,
    };
}

/// The HTTP client: it sends what a browser would, within the scope and the limits.
pub mod driver {
    pub use crate::auth::{LoginError, sign_in};
    pub use crate::base::{Body, Exchange, Failure, Hop, Request, Response, is_loopback};
    pub use crate::net::browser::MAX_RESOURCE_BYTES as LARGEST_RESOURCE;
    pub use crate::net::{
        BODY_PROGRESS, BODY_STALL_TIMEOUT as BODY_PATIENCE, BODY_TIMEOUT as LONGEST_BODY, Credentials, Http,
        HttpSettings, MASK, MAX_BODY_BYTES as LARGEST_BODY, MAX_MEDIA_BYTES as LARGEST_MEDIA,
        MAX_PAUSE as LONGEST_PAUSE, MAX_REDIRECTS as MOST_REDIRECTS, Secrets, Session, SetupError, curl,
    };
    pub use guard::{endangers_account, is_login_form, is_sign_out, own_choices};

    impl Secrets {
        /// The first release's name for [`Secrets::scrub_url`].
        pub fn scrub_address(&self, address: &str) -> String {
            self.scrub_url(address)
        }
    }

    /// Keeping a signed-in walk from locking itself out.
    pub mod guard {
        pub use crate::auth::guard::{
            endangers_account, is_login_form, may_redirect_to_own, own_choices, own_name_fields,
        };
        pub use crate::lexicon::is_sign_out;
    }
}

/// What visitors type, and what the application makes of it.
pub mod input {
    pub use crate::observe::{Verdict, new_complaints, verdict, verdict_in_page};
    pub use crate::page::field::{Field, fields, offered_values};
    pub use crate::page::written_day::WrittenDay;
    pub use crate::values::{
        Entry, Hints, Renewal, Shown, Typed, Violation, field_edge_cases as odd_values, fill, is_made_up,
        parameter_edge_cases as odd_parameter_values, shown_codes, violation,
    };

    /// Canaries: short random words inside all free text that a visitor types.
    pub mod mark {
        pub use crate::base::canary::{LENGTH, find, fresh, is_in, replace};
    }
}
