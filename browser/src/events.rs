//! What each event of the browser does to a context.

use std::sync::Arc;
use std::time::Duration;

use chromiumoxide::cdp::browser_protocol::page;
use serde_json::Value as Json;

use crate::connection::{Listener, text};
use crate::context::{Context, POP_UP, START_TIMEOUT};
use crate::{interception, locked, script_errors};

impl Listener for Context {
    fn on_event(self: Arc<Self>, method: &str, session: &str, event: &Json) {
        let (request, frame) = (text(&event["requestId"]), text(&event["frameId"]));
        match method {
            "Target.attachedToTarget" => self.adopt(session, &event["targetInfo"]),
            "Target.detachedFromTarget" => self.forget(session),
            "Inspector.targetCrashed" => {
                locked(&self.state).has_crashed = true;
                self.forget(session);
            }
            "Fetch.requestPaused" => interception::handle(&self, session, event),
            "Network.requestWillBeSent" if text(&event["request"]["url"]).starts_with("http") => {
                self.expect_request(request);
            }
            "Network.loadingFinished" | "Network.loadingFailed" => self.wait_for(request, Duration::ZERO),
            "Network.webSocketCreated" => self.proxy.note_socket(text(&event["url"])),
            "Page.frameRequestedNavigation"
                if event["disposition"] == "currentTab" && text(&event["url"]).starts_with("http") =>
            {
                self.wait_for(frame, START_TIMEOUT);
            }
            "Page.frameStartedLoading" => self.wait_for(frame, self.relay.timeout()),
            "Page.frameStoppedLoading" | "Page.frameDetached" => self.wait_for(frame, Duration::ZERO),
            "Page.windowOpen" => self.wait_for(POP_UP, START_TIMEOUT),
            "Page.javascriptDialogOpening" => {
                let offered = Some(text(&event["defaultPrompt"])).filter(|text| !text.is_empty());
                let accept = page::HandleJavaScriptDialogParams {
                    accept: true,
                    prompt_text: Some(offered.unwrap_or("1").to_owned()),
                };
                self.connection.send(Some(session), &accept);
            }
            "Runtime.exceptionThrown" => {
                let details = &event["exceptionDetails"];
                self.note_error(details["exceptionId"].as_u64(), Some(script_errors::thrown(details)));
            }
            "Runtime.consoleAPICalled" => self.note_error(None, script_errors::logged(event)),
            "Runtime.exceptionRevoked" => {
                locked(&self.state).errors.retain(|(id, _)| *id != event["exceptionId"].as_u64());
            }
            _ => {}
        }
    }
}
