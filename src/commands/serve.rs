//! `stumble serve`: the crash inbox and its dashboard.

use std::io::ErrorKind;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use clap::{ArgMatches, Command};
use stumble_collector::{Notifier, Store};
use stumble_dashboard::{Settings, dsn};
use stumble_report::format::terminal::printable;
use tokio::net::TcpListener;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;
use url::Url;

use crate::config::{Config, keys};
use crate::signals::StopSignals;
use crate::terminal;

/// How long requests in flight may take after a request to stop.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(8);

const AFTER_HELP: &str = "\
It prints a DSN for Sentry's SDKs, `stumble send` and `stumble walk --inbox`.
Every flag is also a key of stumble.toml.

Examples:
  stumble serve
  stumble serve --listen 0.0.0.0:7777 --password secret --public-url https://inbox.example.test
  stumble serve --db postgres://stumble@localhost/inbox";

pub fn command() -> Command {
    Command::new("serve")
        .about("Collect crashes and findings, and show them in a dashboard")
        .after_help(AFTER_HELP)
        .arg(keys::CONFIG.flag())
        .args(keys::SERVING.flags())
        .args(keys::NOTIFICATIONS.flags())
}

pub async fn run(arguments: &ArgMatches) -> Result<ExitCode> {
    let settings = Config::load(arguments)?.serving()?;
    let notifier = Notifier::new(settings.notifications)?;
    let listener = listen(settings.listen).await?;
    let store = Store::open(&settings.database).await?;
    if settings.dashboard.public_url.is_some() && settings.dashboard.password.is_none() {
        terminal::print_aside(
            "warning: without --password, whoever reaches the public URL can read every report\n",
        );
    }
    if let Some(notifier) = notifier {
        let inbox = settings.dashboard.public_url.clone().map_or(local_url(listener.local_addr()?), Ok)?;
        let warn = |cause: &str| terminal::print_aside(&format!("warning: {}\n", printable(cause)));
        tokio::spawn(notifier.keep_sending(store.clone(), inbox, warn));
    }
    tokio::spawn(store.clone().keep_pruning(settings.retention));
    Server::start(listener, store, settings.dashboard).await?.until_stopped().await?;
    Ok(ExitCode::SUCCESS)
}

pub async fn listen(address: SocketAddr) -> Result<TcpListener> {
    TcpListener::bind(address).await.map_err(|error| match error.kind() {
        ErrorKind::AddrInUse => anyhow!("{address} is already in use; choose another port"),
        _ => anyhow!("cannot listen on {address}: {error}"),
    })
}

/// An inbox that answers requests.
pub struct Server {
    /// The first project's DSN.
    pub dsn: String,
    announcement: String,
    serving: JoinHandle<std::io::Result<()>>,
    stop: oneshot::Sender<()>,
}

impl Server {
    pub async fn start(listener: TcpListener, store: Store, settings: Settings) -> Result<Self> {
        let root = local_url(listener.local_addr()?)?;
        let project = store.projects().await?.into_iter().next().context("the database has no project")?;
        let public =
            settings.public_url.as_ref().map(|url| format!("Public: {url} ({})\n", dsn(url, &project)));
        let (dsn, public) = (dsn(&root, &project), public.unwrap_or_default());
        let (stop, stopped) = oneshot::channel();
        let serving = stumble_dashboard::serve(listener, store, settings, async { drop(stopped.await) });
        let announcement = format!("DSN: {dsn}\nDashboard: {root}\n{public}");
        Ok(Self { dsn, announcement, serving: tokio::spawn(serving), stop })
    }

    /// Says where the inbox is, and serves it until Ctrl-C or `SIGTERM`. A second one ends it at once.
    pub async fn until_stopped(self) -> Result<()> {
        let mut signals = StopSignals::listen()?;
        terminal::print(&self.announcement)?;
        let timeout = async {
            signals.next().await;
            drop(self.stop);
            let _ = tokio::time::timeout(SHUTDOWN_TIMEOUT, signals.next()).await;
        };
        tokio::select! {
            outcome = self.serving => outcome?.context("the server failed"),
            () = timeout => Ok(()),
        }
    }
}

/// Where this machine reaches a server that listens on `address`.
fn local_url(mut address: SocketAddr) -> Result<Url> {
    if address.ip().is_unspecified() {
        address.set_ip(if address.is_ipv4() {
            Ipv4Addr::LOCALHOST.into()
        } else {
            Ipv6Addr::LOCALHOST.into()
        });
    }
    Url::parse(&format!("http://{address}/")).with_context(|| format!("{address} cannot be part of a URL"))
}
