//! How a new visitor comes onto the stage: with a tab or without, and signed in or not.

use std::sync::Arc;
use std::sync::atomic::Ordering;

use stumble_report::GapKind;

use super::RunError;
use super::stage::{Actor, Stage};
use crate::auth::{self, LoginError};
use crate::base::locked;
use crate::execute::Visitor;
use crate::net::Credentials;
use crate::net::browser::BrowserError;
use crate::values::Typed;

impl Stage {
    /// A new visitor, signed in if it is to be and the run has a login.
    pub async fn enter(
        &self,
        signed_in: bool,
        in_browser: bool,
        typed: Arc<Typed>,
    ) -> Result<Actor, RunError> {
        self.until_up().await;
        let mut visitor = Visitor::new(self.site.clone(), typed);
        let place = self.reports.place();
        if let Some(user) = self.settings.http.user.as_ref().filter(|_| signed_in) {
            Box::pin(self.sign_in(&mut visitor, user, in_browser)).await?;
            visitor.signed_in = true;
        }
        if !in_browser {
            visitor.window = None;
        } else if visitor.window.is_none() {
            self.open_window(&mut visitor).await?;
        }
        Ok(Actor { visitor, place, is_trial: false })
    }

    async fn open_window(&self, visitor: &mut Visitor) -> Result<(), BrowserError> {
        let none =
            || BrowserError("it needs a browser, and this Stumble was built without the feature".to_owned());
        visitor.open_window(self.settings.browser.as_deref().ok_or_else(none)?).await
    }

    async fn sign_in(
        &self,
        visitor: &mut Visitor,
        user: &Credentials,
        in_browser: bool,
    ) -> Result<(), RunError> {
        let spare = locked(&self.spare_session).clone();
        let signed_in = match (self.signs_in_by_script.load(Ordering::Relaxed), &spare) {
            (true, Some(spare)) if !in_browser => {
                visitor.session = spare.clone();
                return Ok(());
            }
            (true, _) => {
                self.open_window(visitor).await?;
                visitor.sign_in_on_page(user).await
            }
            (false, _) => match auth::sign_in(&mut visitor.session).await {
                Err(error) if spare.is_none() && self.settings.in_browser => {
                    self.try_script(visitor, user, error).await
                }
                signed_in => signed_in,
            },
        };
        match (signed_in, spare) {
            (Ok(()), _) => *locked(&self.spare_session) = Some(visitor.session.clone()),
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
        visitor.session = self.site.http.session();
        if matches!(error, LoginError::NoAnswer { .. }) || self.open_window(visitor).await.is_err() {
            return Err(error);
        }
        match visitor.sign_in_on_page(user).await {
            Ok(()) => self.signs_in_by_script.store(true, Ordering::Relaxed),
            Err(LoginError::NoForm { .. }) => return Err(error),
            Err(refusal) => return Err(refusal),
        }
        Ok(())
    }
}
