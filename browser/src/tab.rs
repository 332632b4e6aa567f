//! One visitor's tab: it acts, waits until the page has settled, and reads it.

use std::sync::Arc;
use std::time::Duration;

use chromiumoxide::Command;
use chromiumoxide::cdp::browser_protocol::browser::{
    BrowserContextId, SetDownloadBehaviorBehavior, SetDownloadBehaviorParams,
};
use chromiumoxide::cdp::browser_protocol::input::{
    DispatchKeyEventParams, DispatchKeyEventType, DispatchMouseEventParams, DispatchMouseEventType,
    MouseButton,
};
use chromiumoxide::cdp::browser_protocol::{network, page, storage, target};
use chromiumoxide::cdp::js_protocol::runtime::EvaluateParams;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use serde_json::{Value as Json, json};
use stumble_crawler::browser::{Action, Flaw, Framing, Pending, Relay, Snapshot, Tab, TabError, Width};
use stumble_report::Finding;
use tokio::time::{Instant, timeout};

use crate::connection::{CallError, text};
use crate::context::{Context, OpenPage, screen};
use crate::process::Process;
use crate::proxy::Proxy;
use crate::{agent, locked};

const OPEN_TIMEOUT: Duration = Duration::from_secs(30);
/// How often a page may begin to load something more before it counts as settled anyway.
const MAX_ROUNDS: usize = 8;
/// How long a page that shows nothing gets for work that cannot be seen, such as a worker's.
const BLANK_PAGE_TIMEOUT: Duration = Duration::from_millis(1200);

#[derive(Debug)]
pub struct ChromiumTab {
    process: Arc<Process>,
    id: BrowserContextId,
    context: Arc<Context>,
}

/// How the agent says to set off a button or link.
#[derive(Debug, Deserialize)]
#[serde(tag = "gesture", rename_all = "lowercase")]
enum Gesture {
    Click { x: f64, y: f64, count: i64 },
    Hover { x: f64, y: f64 },
    Key { key: String },
    Done,
    Refused,
    Gone,
    Covered,
}

impl ChromiumTab {
    pub async fn open(process: Arc<Process>, relay: Arc<Relay>) -> Result<Self, CallError> {
        let opened = async {
            let connection = process.connection.clone();
            let proxy = Proxy::start(relay.clone()).await;
            let proxy =
                proxy.map_err(|error| CallError::Refused(format!("its proxy cannot listen: {error}")))?;
            let create = target::CreateBrowserContextParams {
                proxy_server: Some(proxy.url()),
                proxy_bypass_list: Some("<-loopback>".to_owned()),
                ..Default::default()
            };
            let id = BrowserContextId::new(text(&connection.call(None, &create).await?["browserContextId"]));
            let tab = Self { process, id, context: Arc::new(Context::new(connection, relay, proxy)) };
            tab.prepare().await?;
            Ok(tab)
        };
        timeout(OPEN_TIMEOUT, opened).await.unwrap_or(Err(CallError::Silent))
    }

    async fn prepare(&self) -> Result<(), CallError> {
        let (connection, browser_context_id) = (&self.context.connection, Some(self.id.clone()));
        connection.listen(self.id.inner(), &self.context);
        let deny = SetDownloadBehaviorParams::new(SetDownloadBehaviorBehavior::Deny);
        connection.send(
            None,
            &SetDownloadBehaviorParams { browser_context_id: browser_context_id.clone(), ..deny },
        );
        let hosted = self.context.relay.hosted_cookies().into_iter().map(|it| (it.url, it.domain, it.cookie));
        let cookies = hosted.map(|(url, domain, cookie)| network::CookieParam {
            url: Some(url.to_string()),
            domain,
            path: Some(cookie.path),
            http_only: Some(cookie.is_http_only),
            secure: Some(cookie.is_secure || must_be_secure(&cookie.name)),
            ..network::CookieParam::new(cookie.name, cookie.value)
        });
        // One by one, so that a cookie which the browser refuses does not cost the others.
        for cookie in cookies {
            let set = storage::SetCookiesParams {
                cookies: vec![cookie],
                browser_context_id: browser_context_id.clone(),
            };
            let _ = connection.call(None, &set).await;
        }
        let create = target::CreateTargetParams {
            browser_context_id,
            ..target::CreateTargetParams::new("about:blank")
        };
        connection.call(None, &create).await?;
        let front = self.context.front_page().await;
        // The answer shows that the page has taken the agent. The first navigation could overtake it otherwise.
        connection.call(Some(&front.session), &EvaluateParams::new("0")).await?;
        Ok(())
    }

    fn front(&self) -> Result<OpenPage, TabError> {
        let state = locked(&self.context.state);
        let lost = if state.has_crashed { "the tab crashed" } else { "the page closed its tab" };
        state
            .pages
            .last()
            .filter(|_| !state.has_crashed)
            .cloned()
            .ok_or_else(|| TabError::Lost(lost.to_owned()))
    }

    /// The result of a command to the front page. None if the page went on meanwhile.
    async fn call(&self, command: impl Command, waits: Duration) -> Result<Option<Json>, TabError> {
        let response = self.context.connection.call(Some(&self.front()?.session), &command);
        match timeout(self.context.relay.timeout() + waits, response).await {
            Ok(Ok(result)) => Ok(Some(result)),
            Ok(Err(CallError::Refused(_))) => Ok(None),
            Ok(Err(error)) => Err(TabError::Lost(error.to_string())),
            Err(_) if self.process.is_alive().await => Err(TabError::Hung),
            Err(_) => Err(TabError::Lost(CallError::Silent.to_string())),
        }
    }

    /// Calls a function of the agent.
    async fn ask<T: DeserializeOwned>(&self, function: &str, arguments: Json) -> Result<Option<T>, TabError> {
        let evaluate = EvaluateParams {
            return_by_value: Some(true),
            await_promise: Some(true),
            user_gesture: Some(function == "fill"),
            ..EvaluateParams::new(agent::call(function, &arguments))
        };
        // A page that is being left answers only once the next has come, which may take a whole timeout.
        let Some(mut result) = self.call(evaluate, Duration::from_secs(6)).await? else { return Ok(None) };
        if let Some(cause) = result["exceptionDetails"]["exception"]["description"].as_str() {
            return Err(TabError::Lost(format!("the page cannot be read: {cause}")));
        }
        Ok(serde_json::from_value(result["result"]["value"].take()).ok())
    }

    async fn settle(&self, max_timer: Duration) -> Result<(), TabError> {
        let deadline = Instant::now() + 3 * self.context.relay.timeout();
        for _ in 0..MAX_ROUNDS {
            self.context.until_loaded(deadline).await;
            let before = locked(&self.context.state).beginnings;
            self.ask::<Json>("settle", json!([max_timer.as_millis()])).await?;
            if locked(&self.context.state).beginnings == before {
                break;
            }
        }
        Ok(())
    }

    /// Carries out `action`, and tells whether the page refused it.
    async fn perform(&self, action: &Action, max_timer: Duration) -> Result<bool, TabError> {
        let pages = locked(&self.context.state).pages.clone();
        let front = self.front()?;
        // The relay's own limits end the wait for the server sooner.
        let loading = 2 * self.context.relay.timeout() + Duration::from_secs(15);
        if matches!(action, Action::Open(_) | Action::Reload | Action::Back) {
            // What the next page shows must not depend on where the pointer happened to be.
            let away = DispatchMouseEventParams::new(DispatchMouseEventType::MouseMoved, -1.0, -1.0);
            self.context.connection.send(Some(&front.session), &away);
        }
        match action {
            Action::Open(url) => {
                pages.iter().skip(1).for_each(|page| self.close(page));
                self.call(page::NavigateParams::new(url.as_str()), loading).await?;
            }
            Action::Reload => {
                self.context.wait_for(&front.target, Duration::from_secs(1));
                self.call(page::ReloadParams::default(), loading).await?;
            }
            Action::Back if pages.len() > 1 && front.position == 0 => self.close(&front),
            Action::Back => {
                self.context.wait_for(&front.target, Duration::from_secs(1));
                self.call(EvaluateParams::new("history.back()"), loading).await?;
            }
            Action::Use { entries, trigger } => {
                let has_typed = !entries.is_empty();
                if has_typed {
                    self.ask::<bool>("fill", json!([entries])).await?;
                }
                if let Some(trigger) = trigger {
                    return self.set_off(*trigger, has_typed, max_timer).await;
                }
            }
            Action::Wait => {}
        }
        Ok(false)
    }

    async fn set_off(&self, trigger: u32, has_typed: bool, max_timer: Duration) -> Result<bool, TabError> {
        let mut gesture = self.ask("aim", json!([trigger, has_typed])).await?;
        if has_typed && matches!(gesture, Some(Gesture::Refused | Gesture::Covered)) {
            // The page may still be checking what was typed.
            self.settle(max_timer).await?;
            gesture = self.ask("aim", json!([trigger, true])).await?;
        }
        match gesture {
            Some(Gesture::Click { x, y, count }) => self.click(x, y, count).await?,
            Some(Gesture::Hover { x, y }) => self.point_at(x, y).await?,
            Some(Gesture::Done) => {}
            Some(Gesture::Key { key }) => self.press(&key).await?,
            Some(Gesture::Refused) => return Ok(true),
            Some(Gesture::Covered) if has_typed => return Ok(true),
            Some(Gesture::Covered) => return Err(TabError::Unusable("another element covers it")),
            // The typing has had its effect, which may be that the page went on.
            Some(Gesture::Gone) | None if has_typed => {}
            Some(Gesture::Gone) | None => return Err(TabError::Unusable("it is no longer on the page")),
        }
        Ok(false)
    }

    async fn point_at(&self, x: f64, y: f64) -> Result<(), TabError> {
        let moved = DispatchMouseEventParams::new(DispatchMouseEventType::MouseMoved, x, y);
        self.call(moved, Duration::ZERO).await.map(drop)
    }

    async fn click(&self, x: f64, y: f64, count: i64) -> Result<(), TabError> {
        let event = |kind, number| DispatchMouseEventParams {
            button: Some(MouseButton::Left),
            click_count: Some(number),
            ..DispatchMouseEventParams::new(kind, x, y)
        };
        for number in 1..=count {
            let down = event(DispatchMouseEventType::MousePressed, number);
            self.context.connection.send(Some(&self.front()?.session), &down);
            self.call(event(DispatchMouseEventType::MouseReleased, number), Duration::ZERO).await?;
        }
        Ok(())
    }

    async fn press(&self, key: &str) -> Result<(), TabError> {
        let Some(definition) = chromiumoxide::keys::get_key_definition(key) else { return Ok(()) };
        let event = |kind, text: Option<&str>| DispatchKeyEventParams {
            key: Some(definition.key.to_owned()),
            code: Some(definition.code.to_owned()),
            windows_virtual_key_code: Some(definition.key_code),
            text: text.map(str::to_owned),
            ..DispatchKeyEventParams::new(kind)
        };
        let text = definition.text.or((key.len() == 1).then_some(key));
        self.call(event(DispatchKeyEventType::KeyDown, text), Duration::ZERO).await?;
        self.call(event(DispatchKeyEventType::KeyUp, None), Duration::ZERO).await?;
        Ok(())
    }

    fn close(&self, page: &OpenPage) {
        self.context.connection.send(None, &target::CloseTargetParams::new(page.target.clone()));
        self.context.forget(&page.session);
    }

    async fn read(&self, max_timer: Duration) -> Result<Snapshot, TabError> {
        let blank_deadline = Instant::now() + BLANK_PAGE_TIMEOUT;
        loop {
            self.settle(max_timer).await?;
            let snapshot: Option<Snapshot> = self.ask("read", json!([])).await?;
            let (front, is_pop_up) = (self.front()?, locked(&self.context.state).pages.len() > 1);
            let is_empty_pop_up = |it: &Snapshot| it.is_blank && !it.url.starts_with("http");
            if is_pop_up && snapshot.as_ref().is_none_or(is_empty_pop_up) {
                // What it was to show was blocked, or is a download.
                self.close(&front);
                continue;
            }
            let has_thrown = !locked(&self.context.state).errors.is_empty();
            let may_come = snapshot.as_ref().is_none_or(|it| it.is_blank && it.has_scripts && !has_thrown);
            if may_come && Instant::now() < blank_deadline {
                tokio::time::sleep(BLANK_PAGE_TIMEOUT / 8).await;
                continue;
            }
            return Ok(self.completed(snapshot.unwrap_or_default()));
        }
    }

    /// Adds what the page does not know itself.
    fn completed(&self, mut snapshot: Snapshot) -> Snapshot {
        self.context.stop_waiting();
        let mut state = locked(&self.context.state);
        if let Some(front) = state.pages.last_mut() {
            front.position = snapshot.position;
        }
        snapshot.position = state.pages.iter().map(|page| page.position + 1).sum();
        snapshot.is_pop_up = state.pages.len() > 1;
        snapshot.errors = state.errors.drain(..).map(|(_, error)| error).collect();
        snapshot
    }

    async fn resize(&self, width: Width) -> Result<(), TabError> {
        self.call(screen(width), Duration::ZERO).await?;
        self.ask::<Json>("resized", json!([width.pixels()])).await.map(drop)
    }

    /// Does `work` while the page has this width.
    async fn at<T>(
        &self,
        width: Width,
        work: impl Future<Output = Result<Option<T>, TabError>>,
    ) -> Option<T> {
        if width == Width::Desktop {
            return work.await.ok()?;
        }
        self.resize(width).await.ok()?;
        let result = work.await;
        self.resize(Width::Desktop).await.ok()?;
        result.ok()?
    }
}

/// A browser refuses a cookie with such a name unless it is `Secure` (RFC 6265bis, "Cookie Name Prefixes").
fn must_be_secure(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    ["__secure-", "__host-", "__http-"].iter().any(|prefix| name.starts_with(prefix))
}

impl Tab for ChromiumTab {
    fn act<'a>(
        &'a mut self,
        action: &'a Action,
        max_timer: Duration,
    ) -> Pending<'a, Result<Snapshot, TabError>> {
        Box::pin(async move {
            let was_refused = self.perform(action, max_timer).await?;
            Ok(Snapshot { was_refused, ..self.read(max_timer).await? })
        })
    }

    fn inspect(&mut self, width: Width) -> Pending<'_, Vec<Flaw>> {
        let inspected =
            async move { self.at(width, self.ask("inspect", json!([width == Width::Phone]))).await };
        Box::pin(async { inspected.await.unwrap_or_default() })
    }

    fn screenshot<'a>(&'a mut self, framing: &'a Framing) -> Pending<'a, Option<String>> {
        let capture =
            page::CaptureScreenshotParams::builder().format(page::CaptureScreenshotFormat::Jpeg).quality(60);
        Box::pin(self.at(framing.width, async {
            self.ask::<Json>("outline", json!([framing.elements])).await?;
            let picture = self.call(capture.build(), Duration::ZERO).await?;
            self.ask::<Json>("removeOutlines", json!([])).await?;
            Ok(picture.map(|picture| format!("{}{}", Finding::JPEG_URL, text(&picture["data"]))))
        }))
    }
}

impl Drop for ChromiumTab {
    fn drop(&mut self) {
        let connection = &self.context.connection;
        connection.send(None, &target::DisposeBrowserContextParams::new(self.id.clone()));
        let pages = locked(&self.context.state).pages.clone();
        for page in pages {
            connection.abandon(&page.session);
        }
    }
}
