//! Starts the application, detects its death, and starts it again.

use std::pin::pin;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow, bail};
use stumble_crawler::ServerFeed;
use stumble_crawler::driver::HttpSettings;
use tokio::sync::oneshot;
use tokio::time::sleep;

use super::Launch;
use super::group::Group;
use super::output::Output;
use super::port::Port;

const POLL_INTERVAL: Duration = Duration::from_millis(25);
/// How long what it said while starting may take to arrive, and the news of its death.
const SETTLE_DELAY: Duration = Duration::from_millis(60);
/// How long the port may be closed under a command that still runs.
const CLOSED_PORT_TIMEOUT: Duration = Duration::from_millis(1500);
/// How many of its last lines a death's finding shows.
const DYING_LINES: usize = 6;
/// How often one restart is tried.
const MAX_RESTART_TRIES: u32 = 2;
/// After this many deaths a run would do little else than wait.
const MAX_DEATHS: u32 = 50;

#[derive(Debug)]
pub struct Supervisor {
    launch: Launch,
    dsn: String,
    port: Port,
    output: Output,
    feed: ServerFeed,
}

impl Supervisor {
    pub fn new(launch: Launch, http: &HttpSettings, dsn: String, feed: ServerFeed) -> Result<Self> {
        let port = Port::of(http)?;
        let output = Output::create(&launch.log, feed.clone(), port.http.clone())?;
        Ok(Self { launch, dsn, port, output, feed })
    }

    /// Starts the application and waits until it answers.
    pub async fn start(&self, cancelled: impl Future<Output = anyhow::Error>) -> Result<Group> {
        let (port, url) = (self.port.number, self.port.url());
        if self.port.is_open().await {
            bail!("port {port} is already taken: stop what listens there, or leave out `app` to walk that");
        }
        let mut group = Group::spawn(&self.launch, &self.dsn, &self.output)?;
        let answered = async {
            while !self.port.responds().await {
                sleep(POLL_INTERVAL).await;
            }
            sleep(SETTLE_DELAY).await;
        };
        let error = tokio::select! {
            () = answered => {
                self.feed.up();
                return Ok(group);
            }
            how = group.exited() => {
                let hint = if how.ends_with("status 0") { "; its command must stay in the foreground" } else { "" };
                anyhow!("the application {how} before it answered at {url}{hint}")
            }
            () = sleep(self.launch.timeout) => anyhow!(
                "the application did not answer at {url} within {} s; check the port, or raise --app-timeout",
                self.launch.timeout.as_secs_f64()
            ),
            error = cancelled => error,
        };
        // What it prints on being stopped would bury what went wrong, but after an exit the pipes hold more.
        sleep(SETTLE_DELAY).await;
        let lines = self.output.take_last_lines();
        group.stop(&self.port).await;
        if lines.is_empty() {
            bail!("{error}\nIt printed nothing.");
        }
        let lines = lines.join("\n  ");
        bail!("{error}\nIts last lines, from {}:\n  {lines}", self.launch.log.display())
    }

    /// Keeps it running until `stopped`, or until it will not come back.
    pub async fn supervise(self, mut group: Group, stopped: oneshot::Receiver<()>) {
        let mut stopped = pin!(stopped);
        for deaths in 1.. {
            let how = tokio::select! {
                how = self.death(&mut group) => how,
                _ = &mut stopped => return group.stop(&self.port).await,
            };
            sleep(POLL_INTERVAL).await;
            let lines = self.output.take_last_lines();
            self.feed.died(how, lines[lines.len().saturating_sub(DYING_LINES)..].join("\n"));
            group.stop(&self.port).await;
            if deaths == MAX_DEATHS {
                return self.feed.lost(format!("it died {MAX_DEATHS} times"));
            }
            let mut tries = 0;
            group = loop {
                tries += 1;
                let cancelled = async {
                    let _ = (&mut stopped).await;
                    anyhow!("the run is over")
                };
                match self.start(cancelled).await {
                    Ok(group) => break group,
                    Err(_) if tries < MAX_RESTART_TRIES && !stopped.is_terminated() => {}
                    Err(error) => {
                        let first_line = error.to_string().lines().next().unwrap_or_default().to_owned();
                        return self.feed.lost(format!("{first_line}; see {}", self.launch.log.display()));
                    }
                }
            };
        }
    }

    /// Waits until the command ends, or the run has a doubt and the port stays closed.
    async fn death(&self, group: &mut Group) -> String {
        let port_gone = async {
            loop {
                self.feed.doubted().await;
                sleep(SETTLE_DELAY).await;
                let began = Instant::now();
                while !self.port.is_open().await {
                    if began.elapsed() > CLOSED_PORT_TIMEOUT {
                        return;
                    }
                    sleep(POLL_INTERVAL).await;
                }
                self.feed.up();
            }
        };
        tokio::select! {
            how = group.exited() => how,
            () = port_gone => "stopped listening, though its command still ran".to_owned(),
        }
    }
}
