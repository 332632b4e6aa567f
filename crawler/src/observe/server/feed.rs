//! The channel through which a run hears from whoever started the server.
//!
//! The caller pushes what the server prints and reports, and says when it dies and when it is back. The
//! run asks one thing in return: after a broken connection, whether the server is still alive.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Instant;

use stumble_report::StackTrace;
use tokio::sync::watch;

use crate::base::locked;
use crate::net::Secrets;

/// How many messages wait for the run. A server that prints faster than that is read loses its oldest.
const MAX_MESSAGES: usize = 10_000;

/// Tells a run about its server. Its clones are all the same channel.
///
/// It begins with the server starting, and a run sends nothing until [`ServerFeed::up`].
#[derive(Debug, Clone, Default)]
pub struct ServerFeed {
    messages: Arc<Mutex<VecDeque<(Instant, Message)>>>,
    health: watch::Sender<Health>,
    /// Where the server runs, if not in this process's folder.
    pub(crate) folder: Option<PathBuf>,
    secrets: watch::Sender<Option<Arc<Mutex<Secrets>>>>,
}

#[derive(Debug)]
pub(crate) enum Message {
    Output { stream: usize, lines: Vec<String> },
    Report { trace: StackTrace, trace_id: Option<String> },
    Died { how: String, last_output: String },
    Up,
}

#[derive(Debug, Clone, Default, PartialEq, Eq)]
enum Health {
    #[default]
    Starting,
    Up,
    Doubted,
    Lost(String),
}

impl ServerFeed {
    /// The feed of a server that runs in `folder`, where the run looks for the files that traces name.
    #[doc(hidden)]
    pub fn in_folder(folder: Option<PathBuf>) -> Self {
        Self { folder, ..Self::default() }
    }

    /// Passes on lines that the server printed. Each `stream` is read for traces by itself.
    pub fn output(&self, stream: usize, lines: Vec<String>) {
        self.send(Message::Output { stream, lines });
    }

    /// Passes on a trace that the server reported, with the trace id of its request if it gave one.
    pub fn report(&self, trace: StackTrace, trace_id: Option<String>) {
        self.send(Message::Report { trace, trace_id });
    }

    /// Says that the server died and is being started again. `how` follows "the application".
    pub fn died(&self, how: String, last_output: String) {
        self.send(Message::Died { how, last_output });
        self.health.send_replace(Health::Starting);
    }

    /// Says that the server answers: at first, after a death, or in reply to a doubt.
    pub fn up(&self) {
        self.send(Message::Up);
        self.health.send_replace(Health::Up);
    }

    /// Says that the server will not come back, which ends the run.
    pub fn lost(&self, reason: String) {
        self.health.send_replace(Health::Lost(reason));
    }

    /// Waits until the run doubts that the server lives. The run then waits for `up`, `died` or `lost`.
    pub async fn doubted(&self) {
        self.until(|health| *health == Health::Doubted).await;
    }

    /// The secrets of the latest run, with the session cookies that it has learned so far.
    #[doc(hidden)]
    pub fn secrets(&self) -> Option<Secrets> {
        self.secrets.borrow().as_ref().map(|secrets| locked(secrets).clone())
    }

    pub(crate) fn share_secrets(&self, secrets: Arc<Mutex<Secrets>>) {
        self.secrets.send_replace(Some(secrets));
    }

    /// Doubts that the server lives, and waits for the reply.
    pub(crate) async fn ask(&self) {
        self.health.send_if_modified(|health| {
            let was_up = *health == Health::Up;
            if was_up {
                *health = Health::Doubted;
            }
            was_up
        });
        self.until(|health| *health != Health::Doubted).await;
    }

    /// Waits until the server is up or lost.
    pub(crate) async fn settled(&self) {
        self.until(|health| matches!(health, Health::Up | Health::Lost(_))).await;
    }

    pub(crate) fn why_lost(&self) -> Option<String> {
        if let Health::Lost(reason) = &*self.health.borrow() { Some(reason.clone()) } else { None }
    }

    pub(crate) fn drain(&self) -> VecDeque<(Instant, Message)> {
        std::mem::take(&mut locked(&self.messages))
    }

    fn send(&self, message: Message) {
        let mut messages = locked(&self.messages);
        if messages.len() >= MAX_MESSAGES
            && let Some(oldest) = messages.iter().position(|(_, it)| matches!(it, Message::Output { .. }))
        {
            messages.remove(oldest);
        }
        messages.push_back((Instant::now(), message));
    }

    async fn until(&self, holds: impl FnMut(&Health) -> bool) {
        // The sender is this very handle, so the channel cannot close.
        let _ = self.health.subscribe().wait_for(holds).await;
    }
}
