//! Who a visitor is to the application. Each identity has credentials and sessions of its own.

use std::sync::{Arc, Mutex, MutexGuard};

use super::pool::{Lease, Need, SessionPool, Usage};
use crate::base::locked;
use crate::net::{Credentials, Http, Session};

/// An identity's place in the run's list.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct IdentityId(pub usize);

impl IdentityId {
    /// The identity with the credentials that the user gave, if any.
    pub const MAIN: Self = Self(0);
    /// The other one, which only a run with a user has.
    pub const ANONYMOUS: Self = Self(1);
}

#[derive(Debug)]
pub struct Identity {
    pub id: IdentityId,
    http: Http,
    sessions: Arc<Mutex<SessionPool>>,
    signing_in: tokio::sync::Mutex<()>,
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

    pub fn sessions(&self) -> MutexGuard<'_, SessionPool> {
        locked(&self.sessions)
    }

    pub fn lease(&self, need: Need, session: Session, usage: Usage) -> Lease {
        Lease::new(self.sessions.clone(), need, session, usage)
    }

    /// Where a one-time code is needed, visitors sign in one by one: refused codes may lock the account.
    pub async fn turn_to_sign_in(&self) -> Option<tokio::sync::MutexGuard<'_, ()>> {
        self.http.account().totp.as_ref()?;
        Some(self.signing_in.lock().await)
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
            sessions: Arc::default(),
            signing_in: tokio::sync::Mutex::default(),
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
