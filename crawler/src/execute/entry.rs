//! How a new visitor enters: with a tab or without, and signed in if its identity has a user.

use std::sync::Arc;

use stumble_report::GapKind;

use super::{Executor, Visitor, Window, script_login};
use crate::auth::{self, Identity, LoginError};
use crate::base::locked;
use crate::net::Credentials;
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
    /// A new visitor, which notes what it types in `typed`.
    pub async fn enter(
        &self,
        identity: &Arc<Identity>,
        in_browser: bool,
        typed: Arc<Typed>,
    ) -> Result<Visitor, EntryError> {
        self.reports.until_up().await;
        let mut visitor = Visitor::new(self.site.clone(), identity.clone(), typed);
        visitor.report_cursor = self.reports.place();
        if let Some(user) = identity.user() {
            Box::pin(self.sign_in(&mut visitor, user, in_browser)).await?;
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

    async fn sign_in(
        &self,
        visitor: &mut Visitor,
        user: &Credentials,
        in_browser: bool,
    ) -> Result<(), EntryError> {
        let identity = visitor.identity.clone();
        let spare = identity.spare_session();
        let result = match &spare {
            Some(spare) if identity.signs_in_by_script() && !in_browser => {
                visitor.session = spare.clone();
                return Ok(());
            }
            _ if identity.signs_in_by_script() => {
                self.open_window(visitor).await?;
                script_login::sign_in(visitor, user).await
            }
            _ => match auth::sign_in(&mut visitor.session).await {
                Err(error) if spare.is_none() && self.uses_browser => {
                    self.try_script(visitor, user, error).await
                }
                result => result,
            },
        };
        match (result, spare) {
            (Ok(()), _) => identity.set_spare_session(Some(visitor.session.clone())),
            // The walk may have broken the login page, and yet an old session still gets in.
            (Err(error), Some(spare)) => {
                (visitor.session, visitor.window) = (spare, None);
                let reason = format!("visitors shared an earlier session: {error}");
                locked(&self.gaps).add(GapKind::Login, "the login stopped working", reason);
            }
            (Err(error), None) => return Err(error.into()),
        }
        Ok(())
    }

    /// A login that fails over HTTP with `error` may be one that a script draws or sends.
    async fn try_script(
        &self,
        visitor: &mut Visitor,
        user: &Credentials,
        error: LoginError,
    ) -> Result<(), LoginError> {
        visitor.session = visitor.identity.http().session();
        if matches!(error, LoginError::NoAnswer { .. }) || self.open_window(visitor).await.is_err() {
            return Err(error);
        }
        tracing::debug!("login: trying the browser, since {error}");
        match script_login::sign_in(visitor, user).await {
            Ok(()) => visitor.identity.note_login_by_script(),
            Err(LoginError::NoForm { .. }) => return Err(error),
            Err(refusal) => return Err(refusal),
        }
        Ok(())
    }
}
