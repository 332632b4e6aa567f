//! Who a visitor is to the application. Each identity has credentials and sessions of its own.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use crate::base::locked;
use crate::net::{Credentials, Http, Session};

/// An identity's place in the run's list.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct IdentityId(pub usize);

impl IdentityId {
    /// The identity with the credentials that the user gave, if any.
    pub const MAIN: Self = Self(0);
}

#[derive(Debug)]
pub struct Identity {
    pub id: IdentityId,
    http: Http,
    /// The latest session that signed in, until it is seen to be signed out.
    spare_session: Mutex<Option<Session>>,
    signs_in_by_script: AtomicBool,
}

impl Identity {
    /// The client that sends its credentials, and no others.
    pub fn http(&self) -> &Http {
        &self.http
    }

    /// The name and password with which its visitors sign in.
    pub fn user(&self) -> Option<&Credentials> {
        self.http.account().user.as_ref()
    }

    /// Whether it has a login to lose.
    pub fn has_login(&self) -> bool {
        self.http.has_login()
    }

    pub fn spare_session(&self) -> Option<Session> {
        locked(&self.spare_session).clone()
    }

    pub fn set_spare_session(&self, session: Option<Session>) {
        *locked(&self.spare_session) = session;
    }

    /// Whether its login is known to work only in the browser.
    pub fn signs_in_by_script(&self) -> bool {
        self.signs_in_by_script.load(Ordering::Relaxed)
    }

    pub fn note_login_by_script(&self) {
        self.signs_in_by_script.store(true, Ordering::Relaxed);
    }
}

/// The identities of a run: the main one, and beside a user an anonymous one.
#[derive(Debug)]
pub struct Identities(Vec<Arc<Identity>>);

impl Identities {
    pub fn new(http: &Http) -> Self {
        let mut clients = vec![http.clone()];
        if http.account().user.is_some() {
            clients.push(http.anonymous());
        }
        let identity = |(index, http)| Identity {
            id: IdentityId(index),
            http,
            spare_session: Mutex::default(),
            signs_in_by_script: AtomicBool::new(false),
        };
        Self(clients.into_iter().enumerate().map(identity).map(Arc::new).collect())
    }

    pub fn main(&self) -> &Arc<Identity> {
        &self.0[IdentityId::MAIN.0]
    }

    /// The identity that does not sign in. Without a user, that is the main one.
    pub fn anonymous(&self) -> &Arc<Identity> {
        self.0.iter().find(|identity| identity.user().is_none()).unwrap_or(self.main())
    }

    /// The identity for steps that were recorded as `signed_in`, or not.
    pub fn for_steps(&self, signed_in: bool) -> &Arc<Identity> {
        if signed_in { self.main() } else { self.anonymous() }
    }
}
