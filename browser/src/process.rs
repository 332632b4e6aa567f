//! Finding, starting and ending the browser.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Stdio;
use std::sync::Arc;
use std::time::Duration;

use chromiumoxide::cdp::browser_protocol::browser::GetVersionParams;
use chromiumoxide::cdp::browser_protocol::target::SetAutoAttachParams;
use chromiumoxide::detection::{DetectionOptions, default_executable};
use rustix::process::{Pid, Signal, geteuid, kill_process_group};
use stumble_crawler::browser::BrowserError;
use tempfile::TempDir;
use tokio::process::{Child, Command};

use crate::connection::Connection;

const START_TIMEOUT: Duration = Duration::from_mins(1);
/// How long a browser may keep silent before it counts as hung.
const HANG_TIMEOUT: Duration = Duration::from_secs(5);

const HOW_TO_INSTALL: &str = "install Chromium or Chrome (`apt install chromium`, `dnf install chromium` or \
    `brew install --cask google-chrome`), or name its program with --browser-path";

/// Chromium without its windows and menus, which is about twice as fast.
const HEADLESS_SHELLS: [&str; 2] = ["chromium-headless-shell", "chrome-headless-shell"];

/// The browser talks on descriptors 3 and 4. If Stumble is killed, this shell removes the profile.
const WRAPPER: &str = r#""$@" 3<&0 4>&1 </dev/null >&2; exec >&2; sleep 1; rm -rf -- "$0""#;

/// A proxy that cannot be reached. It is for the browser's own requests, which belong to no visitor.
const NOWHERE: &str = "http://nowhere.invalid:1";

const FLAGS: &[&str] = &[
    "--headless",
    "--remote-debugging-pipe",
    "--no-startup-window",
    "--no-first-run",
    "--no-default-browser-check",
    "--window-size=1280,800",
    "--hide-scrollbars",
    // Without this it has no mouse, and skips the rules under `@media (hover: hover)`.
    "--blink-settings=primaryHoverType=2,availableHoverTypes=2,primaryPointerType=4,availablePointerTypes=4",
    "--mute-audio",
    "--disable-gpu",
    "--disable-dev-shm-usage",
    "--disable-extensions",
    "--disable-component-extensions-with-background-pages",
    "--disable-default-apps",
    "--disable-breakpad",
    "--password-store=basic",
    "--use-mock-keychain",
    // Nothing but the application is to hear from it.
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-domain-reliability",
    "--disable-client-side-phishing-detection",
    "--disable-sync",
    "--disable-quic",
    "--no-pings",
    "--host-resolver-rules=MAP nowhere.invalid ~NOTFOUND",
    "--force-webrtc-ip-handling-policy=disable_non_proxied_udp",
    "--webrtc-ip-handling-policy=disable_non_proxied_udp",
    // Every visitor's tab is in front, and none is slowed or asked anything.
    "--disable-background-timer-throttling",
    "--disable-backgrounding-occluded-windows",
    "--disable-renderer-backgrounding",
    "--disable-ipc-flooding-protection",
    "--disable-hang-monitor",
    "--disable-popup-blocking",
    "--disable-prompt-on-repost",
    "--disable-smooth-scrolling",
    "--disable-back-forward-cache",
    "--allow-pre-commit-input",
    // Frames stay in their page's process, where one session sees all their requests.
    "--disable-site-isolation-trials",
    "--disable-field-trial-config",
    "--disable-features=IsolateSandboxedIframes,RenderDocument,SpareRendererForSitePerProcess,PaintHolding,\
     Prerender2,LocalNetworkAccessChecks,HttpsUpgrades,Translate,MediaRouter,OptimizationHints,\
     Reporting,NetworkErrorLogging,AutofillServerCommunication,WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI",
];

/// A running browser. Dropping it ends all its processes and removes its profile.
#[derive(Debug)]
pub struct Process {
    pub connection: Arc<Connection>,
    group: Pid,
    _child: Child,
    folder: TempDir,
}

impl Process {
    pub async fn start(named: Option<&Path>) -> Result<Self, BrowserError> {
        let program = find(named)?;
        let failed = |cause: String| BrowserError(format!("cannot start {}: {cause}", program.display()));
        let process = Self::spawn(&program).map_err(|error| failed(error.to_string()))?;
        // New pages wait until their requests are intercepted.
        let attach = SetAutoAttachParams { flatten: Some(true), ..SetAutoAttachParams::new(true, true) };
        if let Ok(Ok(_)) = tokio::time::timeout(START_TIMEOUT, process.connection.call(None, &attach)).await {
            return Ok(process);
        }
        let log = std::fs::read(process.folder.path().join("log")).unwrap_or_default();
        let log = String::from_utf8_lossy(&log);
        let said = log.lines().rfind(|line| line.contains("FATAL")).or(log.lines().last());
        Err(failed(format!("{}; {HOW_TO_INSTALL}", said.unwrap_or("it does not answer as Chromium does"))))
    }

    fn spawn(program: &Path) -> std::io::Result<Self> {
        let folder = tempfile::Builder::new().prefix("stumble-browser-").tempdir()?;
        let mut profile = std::ffi::OsString::from("--user-data-dir=");
        profile.push(folder.path().join("profile"));
        let mut command = Command::new("/bin/sh");
        command.args(["-c", WRAPPER]).args([folder.path(), program]).args(FLAGS).arg(profile);
        command.args([&format!("--proxy-server={NOWHERE}"), "--proxy-bypass-list=<-loopback>"]);
        // Chromium's sandbox refuses to work for root.
        command.args(geteuid().is_root().then_some("--no-sandbox"));
        // Its sockets go there too, unless their paths would be longer than the system allows.
        command.envs((folder.path().as_os_str().len() < 55).then_some(("TMPDIR", folder.path())));
        // Git's hook variables would lead a wrapper script's git into the user's repository.
        for (name, _) in std::env::vars_os().filter(|(name, _)| name.as_encoded_bytes().starts_with(b"GIT_"))
        {
            command.env_remove(name);
        }
        let log = File::create(folder.path().join("log"))?;
        let mut child =
            command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(log).process_group(0).spawn()?;
        let group = child.id().and_then(|id| Pid::from_raw(id.try_into().ok()?));
        let (Some(group), Some(input), Some(output)) = (group, child.stdin.take(), child.stdout.take())
        else {
            return Err(std::io::Error::other("sh has ended"));
        };
        Ok(Self { connection: Connection::over(input, output), group, _child: child, folder })
    }

    /// Whether the browser itself still answers. One that does not is ended, and so will be replaced.
    pub async fn is_alive(&self) -> bool {
        let response = self.connection.call(None, &GetVersionParams::default());
        let is_alive = matches!(tokio::time::timeout(HANG_TIMEOUT, response).await, Ok(Ok(_)));
        if !is_alive {
            self.kill();
        }
        is_alive
    }

    pub fn kill(&self) {
        let _ = kill_process_group(self.group, Signal::KILL);
        self.connection.close();
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        self.kill();
        // A dying process can still add a file to the folder.
        for _ in 0..10 {
            if std::fs::remove_dir_all(self.folder.path()).is_ok() || !self.folder.path().exists() {
                break;
            }
            std::thread::sleep(Duration::from_millis(10));
        }
    }
}

fn find(named: Option<&Path>) -> Result<PathBuf, BrowserError> {
    let on_path = |name: &Path| {
        std::env::split_paths(&std::env::var_os("PATH")?)
            .map(|folder| folder.join(name))
            .find(|it| it.is_file())
    };
    match named {
        Some(path) if path.is_file() => Ok(std::path::absolute(path).unwrap_or_else(|_| path.to_owned())),
        Some(path) => (path.file_name().and_then(|name| on_path(Path::new(name))))
            .filter(|_| path.parent().is_none_or(|folder| folder.as_os_str().is_empty()))
            .ok_or_else(|| {
                BrowserError(format!("there is no browser at {}: {HOW_TO_INSTALL}", path.display()))
            }),
        None => (HEADLESS_SHELLS.iter().find_map(|name| on_path(Path::new(name))))
            .or_else(|| default_executable(DetectionOptions::default()).ok().filter(|path| path.is_file()))
            .or_else(|| on_path(Path::new("google-chrome")))
            .ok_or_else(|| BrowserError(format!("found no browser: {HOW_TO_INSTALL}"))),
    }
}
