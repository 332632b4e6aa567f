//! Tells people of new and regressed issues, by mail and by webhook, and sends a digest twice a day.

mod wording;

use std::time::Duration;

use lettre::message::Mailbox;
use lettre::message::header::ContentType;
use lettre::{AsyncSmtpTransport, AsyncTransport, Message, Tokio1Executor};
use url::Url;

use crate::store::{News, Notice};
use crate::{Project, Store, StoreError};
use wording::Wording;

const POLL: Duration = Duration::from_secs(1);
/// How long one mail or one request may take.
const TIMEOUT: Duration = Duration::from_secs(30);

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
    webhook: Option<(reqwest::Client, Url)>,
    mail: Option<Mail>,
}

struct Mail {
    transport: AsyncSmtpTransport<Tokio1Executor>,
    from: Mailbox,
    team: Vec<Mailbox>,
}

impl Notifier {
    /// None if the settings name nowhere to send to.
    pub fn new(settings: NoticeSettings) -> Result<Option<Self>, NoticeError> {
        crate::client::install_cryptography();
        let webhook = settings.webhook.as_deref().map(webhook).transpose()?;
        let mail = settings.smtp.as_deref().map(|url| Mail::new(url, &settings)).transpose()?;
        if mail.is_none() && !settings.mail_to.is_empty() {
            return Err(NoticeError("`mail-to` needs a mail server: set `smtp`".into()));
        }
        Ok((webhook.is_some() || mail.is_some()).then_some(Self { settings, webhook, mail }))
    }

    /// Sends without end. `inbox` is the dashboard's address, and `warn` hears of each failure.
    pub async fn keep_sending(self, store: Store, inbox: Url, warn: fn(&str)) {
        loop {
            if let Err(error) = self.send_waiting(&store, &inbox, warn).await {
                warn(&format!("cannot read the notices: {error}"));
                tokio::time::sleep(TIMEOUT).await;
            }
            tokio::time::sleep(POLL).await;
        }
    }

    async fn send_waiting(&self, store: &Store, inbox: &Url, warn: fn(&str)) -> Result<(), StoreError> {
        for project in store.projects().await? {
            while let Some(mut notice) = store.claim_notice(project.id, self.settings.most_an_hour).await? {
                self.send(&mut notice, &project, inbox, warn).await;
                store.settle_notice(project.id, &notice).await?;
            }
        }
        Ok(())
    }

    async fn send(&self, notice: &mut Notice, project: &Project, inbox: &Url, warn: fn(&str)) {
        let wording = Wording::of(&notice.news, project, inbox);
        let is_done = |outcome: Result<(), String>| {
            outcome.inspect_err(|cause| warn(&format!("a notice will be tried again: {cause}"))).is_ok()
        };
        notice.is_mailed = match self.mail.as_ref().zip(wording.as_ref()).filter(|_| !notice.is_mailed) {
            Some((mail, wording)) => is_done(mail.send(self.author(&notice.news), wording, warn).await),
            None => true,
        };
        notice.is_posted = match self.webhook.as_ref().zip(wording.as_ref()).filter(|_| !notice.is_posted) {
            Some(((client, url), wording)) => {
                let request = client.post(url.clone()).header("Content-Type", "application/json");
                let answer = request.body(wording.to_json(&notice.news).to_string()).send().await;
                let failure = |error: reqwest::Error| format!("the webhook failed: {}", error.without_url());
                is_done(answer.and_then(reqwest::Response::error_for_status).map(drop).map_err(failure))
            }
            None => true,
        };
    }

    fn author(&self, news: &News) -> Option<Mailbox> {
        let News::Issue { blame: Some(blame), .. } = news else { return None };
        let address: lettre::Address = blame.email.parse().ok()?;
        let domains = &self.settings.author_domains;
        let is_allowed =
            domains.is_empty() || domains.iter().any(|domain| domain.eq_ignore_ascii_case(address.domain()));
        is_allowed.then(|| Mailbox::new(None, address))
    }
}

fn webhook(url: &str) -> Result<(reqwest::Client, Url), NoticeError> {
    let url = Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
    let url = url.ok_or_else(|| NoticeError("`webhook` is not an http or https URL".into()))?;
    let mut builder = reqwest::Client::builder().timeout(TIMEOUT).redirect(reqwest::redirect::Policy::none());
    if url.scheme() == "http" {
        builder = builder.no_proxy().tls_certs_only([]);
    }
    Ok((builder.build().map_err(|error| NoticeError(format!("cannot set up the webhook: {error}")))?, url))
}

impl Mail {
    fn new(url: &str, settings: &NoticeSettings) -> Result<Self, NoticeError> {
        let transport = AsyncSmtpTransport::<Tokio1Executor>::from_url(url).map_err(|_| {
            NoticeError(
                "`smtp` is not a URL such as smtps://name:password@host or smtp://localhost:25".into(),
            )
        })?;
        let mailbox =
            |text: &String| text.parse().map_err(|_| NoticeError(format!("{text:?} is not a mail address")));
        let from = settings
            .mail_from
            .as_ref()
            .ok_or_else(|| NoticeError("`smtp` needs a sender: set `mail-from`".into()))?;
        Ok(Self {
            transport: transport.timeout(Some(TIMEOUT)).build(),
            from: mailbox(from)?,
            team: settings.mail_to.iter().map(mailbox).collect::<Result<_, _>>()?,
        })
    }

    /// Writes to the author alone, or else to the team. An error means that a later try may work.
    async fn send(&self, author: Option<Mailbox>, wording: &Wording, warn: fn(&str)) -> Result<(), String> {
        for recipients in
            [author.as_slice(), &self.team].into_iter().filter(|recipients| !recipients.is_empty())
        {
            let builder = Message::builder()
                .from(self.from.clone())
                .subject(&wording.subject)
                .header(ContentType::TEXT_PLAIN);
            let builder = recipients.iter().cloned().fold(builder, lettre::message::MessageBuilder::to);
            let message = builder.body(wording.body.clone()).map_err(|error| error.to_string())?;
            match tokio::time::timeout(TIMEOUT, self.transport.send(message)).await {
                Ok(Ok(_)) => break,
                Ok(Err(error)) if error.is_permanent() => {
                    warn(&format!("the mail server refused a notice: {error}"));
                }
                Ok(Err(error)) => return Err(format!("the mail server failed: {error}")),
                Err(_) => return Err("the mail server did not answer in time".to_owned()),
            }
        }
        Ok(())
    }
}
