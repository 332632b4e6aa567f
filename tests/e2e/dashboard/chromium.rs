//! Headless Chromium, driven over the `WebDriver` protocol.

use std::io::{BufRead, BufReader};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, geteuid, kill_process_group};
use serde_json::{Value, json};

use crate::stumble::{Outcome, Stumble};

pub const TAB: &str = "\u{e004}";
pub const ENTER: &str = "\u{e007}";

pub struct Chromium {
    driver: Child,
    url: String,
}

impl Chromium {
    /// Its profile and its downloads go into `stumble`'s folder.
    pub fn start(stumble: &Stumble) -> Self {
        let mut command = stumble.program("chromedriver");
        command.arg("--port=0").env("TMPDIR", stumble.path("")).stderr(Stdio::null()).process_group(0);
        let mut driver = command.spawn().expect("this test needs chromedriver on PATH");
        let mut lines = BufReader::new(driver.stdout.as_mut().unwrap()).lines().map(Result::unwrap);
        let port = lines.find_map(|line| Some(line.split_once("successfully on port ")?.1.replace('.', "")));
        let mut chromium = Self { driver, url: format!("http://127.0.0.1:{}/session", port.unwrap()) };

        let mut flags = vec!["--headless", "--disable-gpu", "--no-proxy-server", "--window-size=1280,1000"];
        flags.extend(["--disable-dev-shm-usage", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]);
        flags.extend(geteuid().is_root().then_some("--no-sandbox"));
        let options = json!({"args": flags, "prefs": {"download.default_directory": stumble.path("")}});
        let wishes = json!({"goog:chromeOptions": options, "goog:loggingPrefs": {"browser": "WARNING"}});
        let session = chromium.post("", &json!({"capabilities": {"alwaysMatch": wishes}}));
        chromium.url = format!("{}/{}", chromium.url, session["sessionId"].as_str().unwrap());
        chromium
    }

    pub fn open(&self, url: &str) {
        self.post("/url", &json!({"url": url}));
    }

    /// Clicks what shows this text, has this label or is this option, and stays on the page.
    #[track_caller]
    pub fn click(&self, label: &str) {
        let kinds = "self::a or self::button or self::summary or self::option or self::input";
        let xpath = format!("//*[{kinds}][normalize-space(text())='{label}' or @aria-label='{label}']");
        self.post(&format!("{}/click", self.element("xpath", &xpath)), &json!({}));
    }

    /// Clicks, and waits for the next page.
    #[track_caller]
    pub fn follow(&self, label: &str) {
        self.leave_by(|| self.click(label));
    }

    #[track_caller]
    pub fn leave_by(&self, act: impl FnOnce()) {
        self.evaluate("window.isOld = true");
        act();
        wait_until(|| self.evaluate("!window.isOld && document.readyState == 'complete'") == true);
    }

    #[track_caller]
    pub fn fill(&self, name: &str, text: &str) {
        let element = self.element("css selector", &format!("[name={name}]"));
        self.post(&format!("{element}/value"), &json!({"text": text}));
    }

    pub fn press(&self, key: &str) {
        let strokes = ["keyDown", "keyUp"].map(|kind| json!({"type": kind, "value": key}));
        self.post("/actions", &json!({"actions": [{"type": "key", "id": "keys", "actions": strokes}]}));
    }

    /// The visible text of each match.
    pub fn texts(&self, selector: &str) -> Vec<String> {
        let matches =
            format!("[...document.querySelectorAll({selector:?})].filter(e => e.checkVisibility())");
        serde_json::from_value(self.evaluate(&format!("{matches}.map(e => e.innerText)"))).unwrap()
    }

    #[track_caller]
    pub fn shows(&self, words: &str) {
        let text = self.texts("body").concat();
        assert!(text.contains(words), "{words:?} is missing from:\n{text}");
    }

    pub fn evaluate(&self, expression: &str) -> Value {
        self.post("/execute/sync", &json!({"script": format!("return {expression}"), "args": []}))
    }

    pub fn emulate(&self, setting: &str, parameters: &Value) {
        self.post("/goog/cdp/execute", &json!({"cmd": format!("Emulation.{setting}"), "params": parameters}));
    }

    /// The console's warnings and errors, such as breaches of the content security policy.
    pub fn complaints(&self) -> Value {
        self.post("/se/log", &json!({"type": "browser"}))
    }

    #[track_caller]
    fn element(&self, using: &str, value: &str) -> String {
        let found = self.post("/element", &json!({"using": using, "value": value}));
        format!("/element/{}", found.as_object().unwrap().values().next().unwrap().as_str().unwrap())
    }

    #[track_caller]
    fn post(&self, path: &str, body: &Value) -> Value {
        let mut curl = Command::new("curl");
        curl.args([
            "-qsS",
            "--fail-with-body",
            "--noproxy",
            "*",
            "--max-time",
            "120",
            "--json",
            &body.to_string(),
        ]);
        Outcome::of(curl.arg(format!("{}{path}", self.url))).exits(0).report()["value"].take()
    }
}

impl Drop for Chromium {
    fn drop(&mut self) {
        let _ = kill_process_group(Pid::from_child(&self.driver), Signal::KILL);
        let _ = self.driver.wait();
    }
}

#[track_caller]
pub fn wait_until(is_done: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed() < Duration::from_mins(1), "it never happened");
        std::thread::sleep(Duration::from_millis(20));
    }
}
