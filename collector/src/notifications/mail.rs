//! Mailing a notification, so that no recipient's trouble costs another the mail.

use std::time::Duration;

use lettre::message::header::ContentType;
use lettre::message::{Mailbox, MessageBuilder};
use lettre::transport::smtp::client::AsyncSmtpConnection;
use lettre::transport::smtp::commands::{Data, Mail, Rcpt, Rset};
use lettre::transport::smtp::extension::{Extension, MailBodyParameter, MailParameter};
use lettre::{Address, Message};

use super::smtp::Server;
use super::wording::Wording;
use super::{NotificationError, NotificationSettings};
use crate::store::Notification;

/// How long one try may take.
const TIMEOUT: Duration = Duration::from_mins(1);
const QUIT_TIMEOUT: Duration = Duration::from_secs(2);
/// How long an author's address may be put off, as by greylisting, before the team is told instead.
const AUTHOR_TIMEOUT: Duration = Duration::from_hours(1);

pub(super) struct Mailer {
    server: Server,
    from: Mailbox,
    team: Vec<Mailbox>,
}

/// One notification's mail.
pub(super) struct Delivery<'a> {
    pub notification: &'a Notification,
    pub wording: &'a Wording,
    pub author: Option<Mailbox>,
    /// Who has it from an earlier try. This try adds to them.
    pub reached: &'a mut Vec<Address>,
}

/// What the server said against some recipients.
#[derive(Default)]
struct Refusals {
    permanent: Vec<String>,
    temporary: Vec<String>,
}

impl Mailer {
    pub fn new(url: &str, settings: &NotificationSettings) -> Result<Self, NotificationError> {
        let server = Server::parse(url).ok_or_else(|| {
            NotificationError(
                "`smtp` is not a URL such as smtps://name:password@host or smtp://localhost:25".into(),
            )
        })?;
        let mailbox = |text: &String| {
            text.parse().map_err(|_| NotificationError(format!("{text:?} is not a mail address")))
        };
        let from = settings
            .mail_from
            .as_ref()
            .ok_or_else(|| NotificationError("`smtp` needs a sender: set `mail-from`".into()))?;
        let team = settings.mail_to.iter().map(mailbox).collect::<Result<_, _>>()?;
        Ok(Self { server, from: mailbox(from)?, team })
    }

    /// Writes to the author alone, or else to the team. After an error it is to be tried again.
    pub async fn send(&self, mut delivery: Delivery<'_>, warn: fn(&str)) -> Result<(), String> {
        if delivery.author.is_none() && self.team.is_empty() {
            return Ok(());
        }
        let conversation = async {
            let mut connection = self.server.connect().await?;
            let outcome = self.deliver(&mut connection, &mut delivery, warn).await;
            Ok::<_, String>((connection, outcome))
        };
        let (mut connection, outcome) = tokio::time::timeout(TIMEOUT, conversation)
            .await
            .map_err(|_| "the mail server did not answer in time".to_owned())??;
        let _ = tokio::time::timeout(QUIT_TIMEOUT, connection.abort()).await;
        outcome
    }

    async fn deliver(
        &self,
        connection: &mut AsyncSmtpConnection,
        delivery: &mut Delivery<'_>,
        warn: fn(&str),
    ) -> Result<(), String> {
        // Once some of the team have it, the rest get it too.
        if let Some(author) = delivery.author.clone().filter(|_| delivery.reached.is_empty()) {
            let refusals = self.transact(connection, &[author], delivery).await?;
            if !delivery.reached.is_empty() {
                return Ok(());
            }
            let may_recover = !refusals.temporary.is_empty() && delivery.notification.age < AUTHOR_TIMEOUT;
            if may_recover || self.team.is_empty() {
                return Err(refusals.to_string());
            }
            warn(&format!("{refusals}; the team is told instead"));
        }
        let refusals = self.transact(connection, &self.team, delivery).await?;
        // A server that refuses everybody, as one that wants a login does, says nothing of their addresses.
        if delivery.reached.is_empty() || !refusals.temporary.is_empty() {
            return Err(refusals.to_string());
        }
        if !refusals.permanent.is_empty() {
            warn(&refusals.to_string());
        }
        Ok(())
    }

    /// Sends one mail to those of `recipients` who lack it and whom the server accepts.
    async fn transact(
        &self,
        connection: &mut AsyncSmtpConnection,
        recipients: &[Mailbox],
        delivery: &mut Delivery<'_>,
    ) -> Result<Refusals, String> {
        let failed = |error| format!("the mail server did not take the mail: {error}");
        let message = self.message(recipients, delivery)?;
        let mut parameters = Vec::new();
        if !message.is_ascii() {
            let features = [
                (Extension::SmtpUtfEight, MailParameter::SmtpUtfEight),
                (Extension::EightBitMime, MailParameter::Body(MailBodyParameter::EightBitMime)),
            ];
            let offered = features.into_iter().filter(|it| connection.server_info().supports_feature(it.0));
            parameters.extend(offered.map(|(_, parameter)| parameter));
        }
        connection.command(Mail::new(Some(self.from.email.clone()), parameters)).await.map_err(failed)?;

        let (mut accepted, mut refusals) = (Vec::new(), Refusals::default());
        for address in recipients.iter().map(|it| &it.email).filter(|it| !delivery.reached.contains(it)) {
            match connection.command(Rcpt::new(address.clone(), Vec::new())).await {
                Ok(_) => accepted.push(address.clone()),
                Err(error) if error.is_permanent() => refusals.permanent.push(format!("{address}: {error}")),
                Err(error) => refusals.temporary.push(format!("{address}: {error}")),
            }
        }
        if accepted.is_empty() {
            // A server that has hung up fails the next command too.
            let _ = connection.command(Rset).await;
        } else {
            connection.command(Data).await.map_err(failed)?;
            connection.message(&message).await.map_err(failed)?;
            delivery.reached.extend(accepted);
        }
        Ok(refusals)
    }

    fn message(&self, recipients: &[Mailbox], delivery: &Delivery<'_>) -> Result<Vec<u8>, String> {
        let Delivery { notification, wording, .. } = delivery;
        // The same for every try, so that a mailbox can tell a repeat.
        let id =
            format!("<stumble.{}.{}@{}>", notification.id, notification.created_at, self.from.email.domain());
        let builder = Message::builder()
            .from(self.from.clone())
            .message_id(Some(id))
            .subject(&wording.subject)
            .header(ContentType::TEXT_PLAIN);
        let builder = recipients.iter().cloned().fold(builder, MessageBuilder::to);
        Ok(builder.body(wording.body.clone()).map_err(|error| error.to_string())?.formatted())
    }
}

impl std::fmt::Display for Refusals {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let all = [self.permanent.as_slice(), &self.temporary].concat();
        write!(formatter, "the mail server refused {}", all.join("; "))
    }
}
