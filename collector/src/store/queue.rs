//! Group commit: whatever arrives while one transaction is being synced goes into the next one together.
//!
//! The queue is bounded in bytes. When it is full, senders wait.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::sync::{OwnedSemaphorePermit, Semaphore, mpsc, oneshot};

use super::database::{Database, Sql};
use super::error::{Result, StoreError, warn};
use super::filing::Filing;
use super::packing::{Packed, shorten};
use super::{Store, projects};
use crate::{Event, IssueId, ProjectId};

const ROOM_IN_BYTES: u32 = 16 << 20;
/// What an entry takes besides an event's body, roughly.
const OVERHEAD_IN_BYTES: usize = 2048;
const MAX_BATCH_SUBMISSIONS: usize = 512;
/// A batch of between so many entries waits `GATHERING` for more.
const FLOOD: usize = 4;
const FULL_ENOUGH: usize = 48;
const GATHERING: Duration = Duration::from_millis(8);
const MAX_KIND_CHARS: usize = 40;
const WARNING_INTERVAL: Duration = Duration::from_mins(1);

enum Entry {
    Events(Vec<Packed>),
    Dropped { kind: String, count: u64 },
}

struct Waiter {
    reply: oneshot::Sender<Result<Vec<IssueId>>>,
    _room: OwnedSemaphorePermit,
}

type Submission = (ProjectId, Entry, Waiter);

#[derive(Clone)]
pub(super) struct Queue {
    sender: mpsc::UnboundedSender<Submission>,
    room: Arc<Semaphore>,
}

impl Store {
    /// Files the events, all or none, and returns the issue of each once they are on disk.
    ///
    /// An event whose id the project has had before changes nothing.
    pub async fn record(&self, project: ProjectId, events: Vec<Event>) -> Result<Vec<IssueId>> {
        if events.is_empty() {
            return Ok(Vec::new());
        }
        let events: Vec<Packed> = events.into_iter().map(Packed::new).collect::<Result<_>>()?;
        let size = events.iter().map(|event| event.body.len() + OVERHEAD_IN_BYTES).sum();
        self.queue.submit(project, Entry::Events(events), size).await
    }

    /// Counts items that were accepted and not stored, such as an SDK's sessions.
    pub async fn count_dropped(&self, project: ProjectId, kind: &str, count: u64) -> Result<()> {
        let entry = Entry::Dropped { kind: shorten(kind, MAX_KIND_CHARS), count };
        self.queue.submit(project, entry, OVERHEAD_IN_BYTES).await?;
        Ok(())
    }
}

impl Queue {
    /// Starts the writer, which ends with the last clone of the queue.
    pub(super) fn start(database: Arc<Database>) -> Self {
        let (sender, receiver) = mpsc::unbounded_channel();
        tokio::spawn(write_batches(database, receiver));
        Self { sender, room: Arc::new(Semaphore::new(ROOM_IN_BYTES as usize)) }
    }

    async fn submit(&self, project: ProjectId, entry: Entry, size: usize) -> Result<Vec<IssueId>> {
        let stopped = || StoreError::Unavailable("the inbox is shutting down".into());
        let size = u32::try_from(size).unwrap_or(u32::MAX).min(ROOM_IN_BYTES);
        let room = Arc::clone(&self.room).acquire_many_owned(size).await.map_err(|_| stopped())?;
        let (reply, answered) = oneshot::channel();
        self.sender.send((project, entry, Waiter { reply, _room: room })).map_err(|_| stopped())?;
        answered.await.map_err(|_| stopped())?
    }
}

async fn write_batches(database: Arc<Database>, mut receiver: mpsc::UnboundedReceiver<Submission>) {
    let mut submissions = Vec::new();
    let mut next_warning = Instant::now();
    while receiver.recv_many(&mut submissions, MAX_BATCH_SUBMISSIONS).await > 0 {
        // A commit writes whole index pages, so in a flood it pays to wait for more to share them.
        if (FLOOD..FULL_ENOUGH).contains(&submissions.len()) {
            tokio::time::sleep(GATHERING).await;
            submissions.extend(std::iter::from_fn(|| receiver.try_recv().ok()).take(MAX_BATCH_SUBMISSIONS));
        }
        let mut batches: BTreeMap<ProjectId, (Vec<Arc<Entry>>, Vec<Waiter>)> = BTreeMap::new();
        for (project, entry, waiter) in submissions.drain(..) {
            let (entries, waiters) = batches.entry(project).or_default();
            entries.push(Arc::new(entry));
            waiters.push(waiter);
        }
        for (project, (entries, waiters)) in batches {
            for (waiter, reply) in waiters.into_iter().zip(replies(&database, project, entries).await) {
                // Senders are not told the cause, so the operator must be.
                if let Err(error @ (StoreError::Unavailable(_) | StoreError::Failed(_))) = &reply
                    && next_warning <= Instant::now()
                {
                    warn("a report was refused", error);
                    next_warning = Instant::now() + WARNING_INTERVAL;
                }
                // A sender that has left needs no response.
                let _ = waiter.reply.send(reply);
            }
        }
    }
}

async fn replies(
    database: &Database,
    project: ProjectId,
    entries: Vec<Arc<Entry>>,
) -> Vec<Result<Vec<IssueId>>> {
    match commit(database, project, entries.clone()).await {
        Ok(issues) => issues.into_iter().map(Ok).collect(),
        // One entry may be to blame, and must not take the others with it.
        Err(StoreError::Failed(_)) if entries.len() > 1 => {
            let mut replies = Vec::new();
            for entry in entries {
                replies.push(commit(database, project, vec![entry]).await.map(|issues| issues.concat()));
            }
            replies
        }
        Err(error) => vec![Err(error); entries.len()],
    }
}

async fn commit(
    database: &Database,
    project: ProjectId,
    entries: Vec<Arc<Entry>>,
) -> Result<Vec<Vec<IssueId>>> {
    let file = move |sql: &mut dyn Sql| {
        projects::find(sql, project)?.ok_or(StoreError::NotFound)?;
        let mut filing = Filing::new(sql, project);
        let mut filed = Vec::new();
        for entry in &entries {
            filed.push(match &**entry {
                Entry::Events(events) => {
                    events.iter().map(|event| filing.file(event)).collect::<Result<_>>()?
                }
                Entry::Dropped { kind, count } => {
                    projects::count_dropped(filing.sql, project, kind, *count)?;
                    Vec::new()
                }
            });
        }
        filing.finish(filed.iter_mut().flatten())?;
        Ok(filed)
    };
    database.write(project, file).await
}
