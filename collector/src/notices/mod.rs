//! Tells people of new and regressed issues, by mail and by webhook, and sends a digest twice a day.

mod mail;
mod mentions;
mod smtp;
mod webhook;
mod wording;

use std::collections::HashMap;
use std::time::Duration;

use lettre::Address;
use lettre::message::Mailbox;
use url::Url;

use crate::store::{News, Notice};
use crate::{Project, Store, StoreError};
use mail::{Delivery, Mailer};
use webhook::Webhook;
use wording::Wording;

const POLL: Duration = Duration::from_secs(1);
/// How long to wait after the database has failed.
const STORE_RETRY: Duration = Duration::from_secs(30);

/// Where notices go. The URLs may hold secrets, so no message repeats them.
#[derive(Clone, Default)]
pub struct NoticeSettings {
    /// Gets every notice, as JSON that Slack accepts too.
    pub webhook: Option<String>,
    /// The mail server, such as `smtps://name:password@host`.
    pub smtp: Option<String>,
    /// The sender of mails.
    pub mail_from: Option<String>,
    /// Who gets the digest, and the notices that have no author.
    pub mail_to: Vec<String>,
    /// If there are any, authors get mail only at these domains.
    pub author_domains: Vec<String>,
    /// The cap on a project's notices, digests aside.
    pub most_an_hour: u64,
}

/// What is wrong with the [`NoticeSettings`].
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct NoticeError(String);

/// The sender of notices.
pub struct Notifier {
    settings: NoticeSettings,
    webhook: Option<Webhook>,
    mail: Option<Mailer>,
    /// For each notice that only some of the team have, who they are.
    reached: HashMap<i64, Vec<Address>>,
}

impl Notifier {
    /// None if the settings name nowhere to send to.
    pub fn new(settings: NoticeSettings) -> Result<Option<Self>, NoticeError> {
        crate::client::install_cryptography();
        let webhook = settings.webhook.as_deref().map(Webhook::new).transpose()?;
        let mail = settings.smtp.as_deref().map(|url| Mailer::new(url, &settings)).transpose()?;
        if mail.is_none() && !settings.mail_to.is_empty() {
            return Err(NoticeError("`mail-to` needs a mail server: set `smtp`".into()));
        }
        let has_destination = webhook.is_some() || mail.is_some();
        Ok(has_destination.then(|| Self { settings, webhook, mail, reached: HashMap::new() }))
    }

    /// Sends without end. `inbox` is the dashboard's address, and `warn` hears of each failure.
    pub async fn keep_sending(mut self, store: Store, inbox: Url, warn: fn(&str)) {
        loop {
            if let Err(error) = self.send_waiting(&store, &inbox, warn).await {
                warn(&format!("cannot read the notices: {error}"));
                tokio::time::sleep(STORE_RETRY).await;
            }
            tokio::time::sleep(POLL).await;
        }
    }

    async fn send_waiting(&mut self, store: &Store, inbox: &Url, warn: fn(&str)) -> Result<(), StoreError> {
        for project in store.projects().await? {
            while let Some(mut notice) = store.claim_notice(project.id, self.settings.most_an_hour).await? {
                self.send(&mut notice, &project, inbox, warn).await;
                store.settle_notice(project.id, &notice).await?;
            }
        }
        Ok(())
    }

    async fn send(&mut self, notice: &mut Notice, project: &Project, inbox: &Url, warn: fn(&str)) {
        let wording = Wording::of(&notice.news, project, inbox);
        let is_done = |outcome: Result<(), String>| {
            outcome.inspect_err(|cause| warn(&format!("a notification will be tried again: {cause}"))).is_ok()
        };
        let mut reached = self.reached.remove(&notice.id).unwrap_or_default();
        notice.is_mailed = match self.mail.as_ref().zip(wording.as_ref()).filter(|_| !notice.is_mailed) {
            Some((mail, wording)) => {
                let delivery =
                    Delivery { notice, wording, author: self.author(&notice.news), reached: &mut reached };
                is_done(mail.send(delivery, warn).await)
            }
            None => true,
        };
        if !notice.is_mailed && !reached.is_empty() {
            self.reached.insert(notice.id, reached);
        }
        notice.is_posted = match self.webhook.as_ref().zip(wording.as_ref()).filter(|_| !notice.is_posted) {
            Some((webhook, wording)) => is_done(webhook.post(&wording.to_json(&notice.news)).await),
            None => true,
        };
    }

    fn author(&self, news: &News) -> Option<Mailbox> {
        let News::Issue { blame: Some(blame), .. } = news else { return None };
        let address: Address = blame.email.parse().ok()?;
        let domains = &self.settings.author_domains;
        let is_allowed =
            domains.is_empty() || domains.iter().any(|domain| domain.eq_ignore_ascii_case(address.domain()));
        is_allowed.then(|| Mailbox::new(None, address))
    }
}
