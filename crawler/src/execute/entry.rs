//! How a new visitor enters: with a tab or without, and signed in if its identity has a user.

use std::sync::Arc;
use std::time::Instant;

use stumble_report::GapKind;

use super::{Executor, Visitor, Window, script_login};
use crate::auth::{self, Identity, LoginError, Need, Usage, login};
use crate::base::locked;
use crate::net::Session;
use crate::net::browser::BrowserError;
use crate::values::Typed;

#[derive(Debug, thiserror::Error)]
pub enum EntryError {
    #[error(transparent)]
    Login(#[from] LoginError),
    #[error(transparent)]
    Browser(#[from] BrowserError),
}

impl Executor {
    /// A new visitor whose session holds nothing of earlier ones, if the server allows. It notes what it types in
    /// `typed`.
    pub async fn enter(
        &self,
        identity: &Arc<Identity>,
        in_browser: bool,
        typed: Arc<Typed>,
    ) -> Result<Visitor, EntryError> {
        self.enter_for(Need::Trial, identity, in_browser, typed).await
    }

    /// The same with any session that will do for `need`.
    pub async fn enter_for(
        &self,
        need: Need,
        identity: &Arc<Identity>,
        in_browser: bool,
        typed: Arc<Typed>,
    ) -> Result<Visitor, EntryError> {
        self.reports.until_up().await;
        let mut visitor = Visitor::new(self.site.clone(), identity.clone(), typed);
        visitor.report_cursor = self.reports.place();
        if identity.user().is_some() {
            Box::pin(self.find_session(&mut visitor, need, in_browser)).await?;
        }
        if !in_browser {
            visitor.window = None;
        } else if visitor.window.is_none() {
            self.open_window(&mut visitor).await?;
        }
        Ok(visitor)
    }

    async fn open_window(&self, visitor: &mut Visitor) -> Result<(), BrowserError> {
        let none =
            || BrowserError("it needs a browser, and this Stumble was built without the feature".to_owned());
        let browser = self.browser.as_deref().ok_or_else(none)?;
        visitor.window = Some(Window::open(browser, visitor.session.clone()).await?);
        Ok(())
    }

    /// Gives the visitor an idle session, a new one, or as a last resort one that others use too.
    async fn find_session(
        &self,
        visitor: &mut Visitor,
        need: Need,
        in_browser: bool,
    ) -> Result<(), EntryError> {
        let identity = visitor.identity.clone();
        let _turn = identity.turn_to_sign_in().await;
        let (spare, is_by_script, may_sign_in) = {
            let sessions = identity.sessions();
            (sessions.spare.clone(), sessions.is_by_script, sessions.may_sign_in(Instant::now()))
        };
        if let Some(spare) = spare.as_ref().filter(|_| is_by_script && !in_browser) {
            visitor.session = spare.clone();
            return Ok(());
        }
        let idle = || identity.sessions().take(need, Instant::now());
        while let Some((session, usage)) = idle() {
            if self.take_over(visitor, session, is_by_script).await? {
                visitor.lease = Some(identity.lease(need, visitor.session.clone(), usage));
                return Ok(());
            }
            identity.sessions().note_eviction();
            // Each look costs a tab, and the others have no more than this one.
            if is_by_script {
                break;
            }
        }
        if let Some(spare) = spare.clone().filter(|_| !may_sign_in)
            && self.take_over(visitor, spare, is_by_script).await?
        {
            return Ok(());
        }

        let began = Instant::now();
        // With nothing to fall back on, the next one-time code is worth its wait.
        let may_wait = spare.is_none() || !may_sign_in;
        let Err(error) = self.sign_in(visitor, is_by_script, spare.is_none(), may_wait).await? else {
            identity.sessions().note_login(&visitor.session, began, Instant::now());
            visitor.lease = Some(identity.lease(need, visitor.session.clone(), Usage::Unused));
            return Ok(());
        };
        // The server may limit logins, or the walk may have broken their page, and yet an old session gets in.
        let Some(spare) = spare else { return Err(error.into()) };
        identity.sessions().note_failure(Instant::now());
        if !self.take_over(visitor, spare, false).await? {
            return Err(error.into());
        }
        let reason =
            format!("visitors shared earlier sessions, whose state a finding's steps may need: {error}");
        locked(&self.gaps).add(GapKind::Login, "the login stopped working", reason);
        Ok(())
    }

    /// Gives the visitor `session`, and tells whether that is still signed in.
    async fn take_over(
        &self,
        visitor: &mut Visitor,
        session: Session,
        in_tab: bool,
    ) -> Result<bool, BrowserError> {
        (visitor.session, visitor.window) = (session, None);
        if in_tab {
            self.open_window(visitor).await?;
        }
        Ok(match &mut visitor.window {
            Some(window) => script_login::is_signed_in(window, visitor.identity.http().account()).await,
            None => visitor.session.has_lost_login().await.is_ok_and(|is_lost| !is_lost),
        })
    }

    async fn sign_in(
        &self,
        visitor: &mut Visitor,
        is_by_script: bool,
        is_first: bool,
        may_wait: bool,
    ) -> Result<Result<(), LoginError>, BrowserError> {
        (visitor.session, visitor.window) = (visitor.identity.http().session(), None);
        if is_by_script {
            self.open_window(visitor).await?;
            return Ok(script_login::sign_in(visitor).await);
        }
        let session = &mut visitor.session;
        let result =
            if may_wait { auth::sign_in(session).await } else { login::sign_in_at_once(session).await };
        Ok(match result {
            Err(error) if is_first && self.uses_browser => self.try_script(visitor, error).await,
            result => result,
        })
    }

    /// A login that fails over HTTP with `error` may be one that a script draws or sends.
    async fn try_script(&self, visitor: &mut Visitor, error: LoginError) -> Result<(), LoginError> {
        visitor.session = visitor.identity.http().session();
        if matches!(error, LoginError::NoAnswer { .. }) || self.open_window(visitor).await.is_err() {
            return Err(error);
        }
        tracing::debug!("login: trying the browser, since {error}");
        match script_login::sign_in(visitor).await {
            Ok(()) => visitor.identity.sessions().is_by_script = true,
            Err(LoginError::NoForm { .. }) => return Err(error),
            Err(refusal) => return Err(refusal),
        }
        Ok(())
    }
}
