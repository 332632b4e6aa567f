//! The `DevTools` protocol over a pair of pipes: JSON messages, each ended by a NUL.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, Weak};

use chromiumoxide::Command;
use chromiumoxide::cdp::js_protocol::runtime::RunIfWaitingForDebuggerParams;
use serde::{Deserialize, Serialize};
use serde_json::Value as Json;
use tokio::io::{AsyncBufReadExt, AsyncWriteExt, BufReader};
use tokio::process::{ChildStdin, ChildStdout};
use tokio::sync::{mpsc, oneshot};

use crate::locked;

/// Why a command has no result.
#[derive(Debug, thiserror::Error)]
pub enum CallError {
    #[error("the browser has ended")]
    Closed,
    #[error("the browser does not answer")]
    Silent,
    #[error("{0}")]
    Refused(String),
}

type CallResult = Result<Json, CallError>;
/// Who waits for the response to each command, with the session that it went to.
type Callers = HashMap<u64, (Option<String>, oneshot::Sender<CallResult>)>;

/// Receives the events of a browser context and of its sessions.
pub trait Listener: Send + Sync + 'static {
    fn on_event(self: Arc<Self>, method: &str, session: &str, event: &Json);
}

#[derive(Debug)]
pub struct Connection {
    outgoing: mpsc::UnboundedSender<Vec<u8>>,
    next_id: AtomicU64,
    /// None once the connection is closed.
    callers: Mutex<Option<Callers>>,
    /// Who hears the events of each browser context and of each session, by their ids.
    listeners: Mutex<HashMap<String, Weak<dyn Listener>>>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
struct Outgoing<'a, C> {
    id: u64,
    method: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    session_id: Option<&'a str>,
    params: &'a C,
}

/// Events stay plain JSON, so that a value which a newer browser adds does not cost the whole event.
#[derive(Deserialize, Default)]
#[serde(rename_all = "camelCase", default)]
struct Incoming {
    id: Option<u64>,
    result: Json,
    error: Option<Json>,
    method: String,
    session_id: String,
    params: Json,
}

impl Connection {
    pub fn over(mut input: ChildStdin, output: ChildStdout) -> Arc<Self> {
        let (outgoing, mut queue) = mpsc::unbounded_channel::<Vec<u8>>();
        tokio::spawn(async move {
            while let Some(message) = queue.recv().await
                && input.write_all(&message).await.is_ok()
            {}
        });
        let connection = Arc::new(Self {
            outgoing,
            next_id: AtomicU64::new(1),
            callers: Mutex::new(Some(Callers::new())),
            listeners: Mutex::default(),
        });
        tokio::spawn(Self::read(Arc::downgrade(&connection), output));
        connection
    }

    /// Sends `command` at once. Nobody has to wait for its response.
    pub fn call<C: Command>(
        &self,
        session: Option<&str>,
        command: &C,
    ) -> impl Future<Output = CallResult> + use<C> {
        let (caller, response) = oneshot::channel();
        if let Some(callers) = &mut *locked(&self.callers) {
            callers.insert(self.send(session, command), (session.map(str::to_owned), caller));
        }
        async { response.await.unwrap_or(Err(CallError::Closed)) }
    }

    /// Sends a command whose response does not matter, and returns its id.
    pub fn send<C: Command>(&self, session: Option<&str>, command: &C) -> u64 {
        let id = self.next_id.fetch_add(1, Ordering::Relaxed);
        let message = Outgoing { id, method: &command.identifier(), session_id: session, params: command };
        let mut bytes = serde_json::to_vec(&message).expect("commands have only text as keys");
        bytes.push(0);
        // The reader notices the same end, and tells the callers.
        let _ = self.outgoing.send(bytes);
        id
    }

    /// Passes the events of a browser context, or of a session, to `listener`.
    pub fn listen<L: Listener>(&self, id: &str, listener: &Arc<L>) {
        let mut listeners = locked(&self.listeners);
        listeners.retain(|_, listener| listener.strong_count() > 0);
        listeners.insert(id.to_owned(), Arc::<L>::downgrade(listener));
    }

    /// Fails the commands that a page which is gone will never answer.
    pub fn abandon(&self, session: &str) {
        if let Some(callers) = &mut *locked(&self.callers) {
            for (_, (_, caller)) in callers.extract_if(|_, (its, _)| its.as_deref() == Some(session)) {
                let _ = caller.send(Err(CallError::Refused("the page is gone".to_owned())));
            }
        }
    }

    pub fn is_closed(&self) -> bool {
        locked(&self.callers).is_none()
    }

    pub fn close(&self) {
        *locked(&self.callers) = None;
    }

    async fn read(connection: Weak<Self>, output: ChildStdout) {
        let (mut output, mut bytes) = (BufReader::with_capacity(1 << 16, output), Vec::new());
        while output.read_until(0, &mut bytes).await.is_ok() && bytes.pop() == Some(0) {
            let Some(connection) = connection.upgrade() else { return };
            if let Some(message) = parse(&bytes) {
                connection.receive(message);
            }
            bytes.clear();
        }
        connection.upgrade().inspect(|connection| connection.close());
    }

    /// Events are handled here and now, so that a caller finds all that came before its response.
    fn receive(&self, message: Incoming) {
        if let Some(id) = message.id {
            if let Some((_, caller)) = locked(&self.callers).as_mut().and_then(|callers| callers.remove(&id))
            {
                let refusal = |error: Json| CallError::Refused(text(&error["message"]).to_owned());
                let _ = caller.send(message.error.map(refusal).map_or(Ok(message.result), Err));
            }
            return;
        }
        let Incoming { method, session_id, params, .. } = message;
        let session = params["sessionId"].as_str().unwrap_or(&session_id);
        let is_new = method == "Target.attachedToTarget";
        let is_page = params["targetInfo"]["type"] == "page";
        let key = if is_new && is_page { text(&params["targetInfo"]["browserContextId"]) } else { session };
        let listener = locked(&self.listeners).get(key).and_then(Weak::upgrade);
        match listener {
            Some(listener) => listener.on_event(&method, session, &params),
            None if is_new => drop(self.send(Some(session), &RunIfWaitingForDebuggerParams::default())),
            None => {}
        }
    }
}

/// A page's strings may hold half of a surrogate pair, which JSON can carry and Rust cannot.
fn parse(bytes: &[u8]) -> Option<Incoming> {
    serde_json::from_slice(bytes).ok().or_else(|| {
        let halves = ["\\ud8", "\\ud9", "\\uda", "\\udb", "\\udc", "\\udd", "\\ude", "\\udf"];
        let whole = String::from_utf8_lossy(bytes).into_owned();
        serde_json::from_str(&halves.iter().fold(whole, |text, half| text.replace(half, "\\ue0"))).ok()
    })
}

/// The text of a field, which is empty if the field is missing.
pub fn text(field: &Json) -> &str {
    field.as_str().unwrap_or_default()
}
