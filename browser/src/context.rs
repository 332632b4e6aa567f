//! One visitor's browser context: its pages, what they still wait for, and what their scripts threw.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use chromiumoxide::cdp::browser_protocol::{emulation, fetch, network, page};
use chromiumoxide::cdp::js_protocol::runtime;
use serde_json::{Value as Json, json};
use stumble_crawler::browser::{Relay, ScriptError, Width};
use tokio::sync::Notify;
use tokio::time::Instant;

use crate::connection::{Connection, text};
use crate::proxy::Proxy;
use crate::{agent, locked};

/// How long something that the page has announced may take to begin.
pub const START_TIMEOUT: Duration = Duration::from_millis(1500);
/// How many errors of one step are kept. A broken timer throws without end.
const MAX_ERRORS: usize = 20;
/// What stands for a pop-up among the awaited things, until it has opened.
pub const POP_UP: &str = "pop-up";

#[derive(Debug)]
pub struct Context {
    pub connection: Arc<Connection>,
    pub relay: Arc<Relay>,
    pub proxy: Proxy,
    pub state: Mutex<State>,
    changed: Notify,
}

#[derive(Debug, Default)]
pub struct State {
    /// The tab, and then each pop-up. The visitor acts on the last.
    pub pages: Vec<OpenPage>,
    /// With the id under which the browser may take each back.
    pub errors: Vec<(Option<u64>, ScriptError)>,
    pub has_crashed: bool,
    /// How many things have begun to load.
    pub beginnings: u64,
    /// Requests and frames by their ids, each with the time at which waiting for it ends.
    awaited: HashMap<String, Instant>,
}

#[derive(Debug, Clone)]
pub struct OpenPage {
    pub session: String,
    /// Its id, which its main frame shares.
    pub target: String,
    /// The index of its current entry in its history.
    pub position: usize,
}

impl Context {
    pub fn new(connection: Arc<Connection>, relay: Arc<Relay>, proxy: Proxy) -> Self {
        Self { connection, relay, proxy, state: Mutex::default(), changed: Notify::new() }
    }

    /// Has the page count as unsettled until the request `id`, which it has announced, begins.
    pub fn expect_request(&self, id: &str) {
        let mut state = locked(&self.state);
        state.beginnings += 1;
        // The interception may have seen it first, and knows better.
        state.awaited.entry(id.to_owned()).or_insert(Instant::now() + START_TIMEOUT);
    }

    /// Has the page count as unsettled for `time` from now, on account of the request or frame `id`.
    pub fn wait_for(&self, id: &str, time: Duration) {
        let mut state = locked(&self.state);
        state.beginnings += u64::from(!time.is_zero());
        state.awaited.insert(id.to_owned(), Instant::now() + time);
        self.changed.notify_waiters();
    }

    /// Waits for `id` no longer than `time` from now.
    pub fn wait_at_most(&self, id: &str, time: Duration) {
        if let Some(end) = locked(&self.state).awaited.get_mut(id) {
            *end = (Instant::now() + time).min(*end);
        }
        self.changed.notify_waiters();
    }

    /// Waits until nothing is loading, or else until `deadline`.
    pub async fn until_loaded(&self, deadline: Instant) {
        loop {
            let changed = self.changed.notified();
            let latest = locked(&self.state).awaited.values().max().map(|end| deadline.min(*end));
            match latest.filter(|end| *end > Instant::now() && !self.connection.is_closed()) {
                // A browser that dies says nothing.
                Some(end) => {
                    drop(tokio::time::timeout_at(end.min(Instant::now() + START_TIMEOUT), changed).await);
                }
                None => return,
            }
        }
    }

    /// What is still loading by now has been given up on, and must not hold up the next step.
    pub fn stop_waiting(&self) {
        locked(&self.state).awaited.clear();
    }

    /// The page that the visitor acts on, once there is one.
    pub async fn front_page(&self) -> OpenPage {
        loop {
            let changed = self.changed.notified();
            if let Some(page) = locked(&self.state).pages.last() {
                return page.clone();
            }
            changed.await;
        }
    }

    /// Sets a new page up. It runs nothing before the last of these commands, and answers none before then.
    pub fn adopt(self: &Arc<Self>, session: &str, target: &Json) {
        let (connection, to) = (&self.connection, Some(session));
        connection.listen(session, self);
        connection.send(to, &fetch::EnableParams::default());
        let unbuffered = network::EnableParams::builder().max_total_buffer_size(0).max_post_data_size(1);
        connection.send(to, &unbuffered.build());
        connection.send(to, &page::EnableParams::default());
        connection.send(to, &runtime::EnableParams::default());
        let store = agent::call("store", &json!([self.relay.own_origins(), self.relay.storage()]));
        let script =
            page::AddScriptToEvaluateOnNewDocumentParams::new(format!("{}\n{store}", *agent::SOURCE));
        connection.send(
            to,
            &page::AddScriptToEvaluateOnNewDocumentParams { run_immediately: Some(true), ..script },
        );
        connection.send(to, &page::SetInterceptFileChooserDialogParams::new(true));
        connection.send(to, &emulation::SetFocusEmulationEnabledParams::new(true));
        connection.send(to, &screen(Width::Desktop));
        connection.send(to, &runtime::RunIfWaitingForDebuggerParams::default());

        let page = OpenPage {
            session: session.to_owned(),
            target: text(&target["targetId"]).to_owned(),
            position: 0,
        };
        locked(&self.state).pages.push(page);
        // Its first request needs a moment, unless it stays empty.
        self.wait_at_most(POP_UP, Duration::from_millis(300));
    }

    pub fn forget(&self, session: &str) {
        let mut state = locked(&self.state);
        if state.pages.iter().any(|page| page.session == session) {
            state.pages.retain(|page| page.session != session);
            state.awaited.clear();
            state.beginnings += 1;
        }
        drop(state);
        self.connection.abandon(session);
        self.changed.notify_waiters();
    }

    pub fn note_error(&self, id: Option<u64>, error: Option<ScriptError>) {
        let Some(error) = error else { return };
        let error = ScriptError { after: self.relay.trouble(), ..error };
        let mut state = locked(&self.state);
        if state.errors.len() < MAX_ERRORS {
            state.errors.push((id, error));
        }
    }
}

/// The command that gives a page this width.
pub fn screen(width: Width) -> emulation::SetDeviceMetricsOverrideParams {
    emulation::SetDeviceMetricsOverrideParams::new(width.pixels(), 800, 1.0, false)
}
