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

use crate::store::{News, Notification};
use crate::{Project, Store, StoreError};
use mail::{Delivery, Mailer};
use webhook::Webhook;
use wording::Wording;

const POLL: Duration = Duration::from_secs(1);
/// How long to wait after the database has failed.
const STORE_RETRY: Duration = Duration::from_secs(30);

/// Where notifications go. The URLs may hold secrets, so no message repeats them.
#[derive(Clone, Default)]
pub struct NotificationSettings {
    /// Gets every notification, as JSON that Slack accepts too.
    pub webhook: Option<String>,
    /// The mail server, such as `smtps://name:password@host`.
    pub smtp: Option<String>,
    /// The sender of mails.
    pub mail_from: Option<String>,
    /// Who gets the digest, and the notifications that have no author.
    pub mail_to: Vec<String>,
    /// If there are any, authors get mail only at these domains.
    pub author_domains: Vec<String>,
    /// The cap on a project's notifications, digests aside.
    pub most_an_hour: u64,
}

/// What is wrong with the [`NotificationSettings`].
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct NotificationError(String);

/// The sender of notifications.
pub struct Notifier {
    settings: NotificationSettings,
    webhook: Option<Webhook>,
    mail: Option<Mailer>,
    /// For each notification that only some of the team have, who they are.
    reached: HashMap<i64, Vec<Address>>,
}

impl Notifier {
    /// None if the settings name nowhere to send to.
    pub fn new(settings: NotificationSettings) -> Result<Option<Self>, NotificationError> {
        crate::client::install_cryptography();
        let webhook = settings.webhook.as_deref().map(Webhook::new).transpose()?;
        let mail = settings.smtp.as_deref().map(|url| Mailer::new(url, &settings)).transpose()?;
        if mail.is_none() && !settings.mail_to.is_empty() {
            return Err(NotificationError("`mail-to` needs a mail server: set `smtp`".into()));
        }
        let has_destination = webhook.is_some() || mail.is_some();
        Ok(has_destination.then(|| Self { settings, webhook, mail, reached: HashMap::new() }))
    }

    /// Sends without end. `inbox` is the dashboard's address, and `warn` hears of each failure.
    pub async fn keep_sending(mut self, store: Store, inbox: Url, warn: fn(&str)) {
        loop {
            if let Err(error) = self.send_waiting(&store, &inbox, warn).await {
                warn(&format!("cannot read the notifications: {error}"));
                tokio::time::sleep(STORE_RETRY).await;
            }
            tokio::time::sleep(POLL).await;
        }
    }

    async fn send_waiting(&mut self, store: &Store, inbox: &Url, warn: fn(&str)) -> Result<(), StoreError> {
        for project in store.projects().await? {
            while let Some(mut notification) =
                store.claim_notification(project.id, self.settings.most_an_hour).await?
            {
                self.send(&mut notification, &project, inbox, warn).await;
                store.settle_notification(project.id, &notification).await?;
            }
        }
        Ok(())
    }

    async fn send(
        &mut self,
        notification: &mut Notification,
        project: &Project,
        inbox: &Url,
        warn: fn(&str),
    ) {
        let wording = Wording::of(&notification.news, project, inbox);
        let is_done = |outcome: Result<(), String>| {
            outcome.inspect_err(|cause| warn(&format!("a notification will be tried again: {cause}"))).is_ok()
        };
        let mut reached = self.reached.remove(&notification.id).unwrap_or_default();
        notification.is_mailed =
            match self.mail.as_ref().zip(wording.as_ref()).filter(|_| !notification.is_mailed) {
                Some((mail, wording)) => {
                    let delivery = Delivery {
                        notification,
                        wording,
                        author: self.author(&notification.news),
                        reached: &mut reached,
                    };
                    is_done(mail.send(delivery, warn).await)
                }
                None => true,
            };
        if !notification.is_mailed && !reached.is_empty() {
            self.reached.insert(notification.id, reached);
        }
        notification.is_posted =
            match self.webhook.as_ref().zip(wording.as_ref()).filter(|_| !notification.is_posted) {
                Some((webhook, wording)) => is_done(webhook.post(&wording.to_json(&notification.news)).await),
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
