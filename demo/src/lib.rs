//! A small shop with planted faults, to try Stumble on.
//!
//! The shop lives in memory and runs in two modes with the same pages. Each fault is a short
//! `if visit.is_faulty()` branch beside the right code, and [`FAULTS`] lists them all. The fixed
//! shop is right under every input, so anything reported there is a false alarm.
//!
//! Pages show nothing from a clock or from the system's randomness: the same requests to a fresh
//! shop get the same responses. Tokens, codes and ids still depend on how many came before, so a
//! replay has to read them from the live page.

mod areas;
mod crash;
mod faults;
mod form;
mod html;
mod parameters;
mod reply;
mod server;
mod session;
mod stock;
mod store;
#[cfg(test)]
mod tests;
mod visit;

use std::io;
use std::net::Ipv4Addr;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use axum::serve::ListenerExt;
use tokio::net::TcpListener;
use tokio::task::JoinHandle;
use url::Url;

pub use faults::{FAULTS, LATE_RECEIPT, Planted, STUDIO_FAULTS};
use server::Server;

/// The name that signs in at `/login`.
pub const USER: &str = "alice";
/// The password of [`USER`].
pub const PASSWORD: &str = "copper-kettle-42";

/// Decision tables over the shop's log.
pub const TABLES: &str = include_str!("../assets/receipts.md");

/// Whether the planted faults are live.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Mode {
    /// With every fault of [`FAULTS`], [`STUDIO_FAULTS`] and [`LATE_RECEIPT`], and no other.
    #[default]
    Faulty,
    /// With none.
    Mended,
}

/// How to run a shop.
#[derive(Debug, Clone)]
pub struct Options {
    /// Faulty or fixed.
    pub mode: Mode,
    /// The loopback port to listen on; 0 takes any free one.
    pub port: u16,
    /// The file that stack traces, warnings and the news of orders are appended to.
    pub log: Option<PathBuf>,
    /// How long the faulty shop's slow page takes.
    pub slow: Duration,
}

impl Default for Options {
    fn default() -> Self {
        Self { mode: Mode::Faulty, port: 0, log: None, slow: Duration::from_millis(3500) }
    }
}

/// A running shop. It serves until it is dropped.
pub struct Shop {
    url: Url,
    server: Arc<Server>,
    task: JoinHandle<io::Result<()>>,
}

impl Shop {
    /// Starts a fresh shop on the current tokio runtime.
    pub async fn start(options: Options) -> io::Result<Self> {
        let server = Arc::new(Server::new(&options)?);
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, options.port)).await.map_err(|error| {
            io::Error::new(error.kind(), format!("cannot listen on port {}: {error}", options.port))
        })?;
        let url = Url::parse(&format!("http://{}/", listener.local_addr()?)).map_err(io::Error::other)?;
        // Without the option a connection is only slower.
        let listener = listener.tap_io(|stream| drop(stream.set_nodelay(true)));
        let routes = areas::routes().with_state(Arc::clone(&server));
        let task = tokio::spawn(axum::serve(listener, routes).into_future());
        Ok(Self { url, server, task })
    }

    /// The URL of the front page.
    pub fn url(&self) -> Url {
        self.url.clone()
    }

    /// How often a signed-in visitor has followed the link that signs out.
    pub fn sign_outs(&self) -> u64 {
        self.server.state().store.sign_outs
    }

    /// How often a signed-in visitor has sent the form that changes the password, accepted or not.
    pub fn password_changes(&self) -> u64 {
        self.server.state().store.password_changes
    }
}

impl Drop for Shop {
    fn drop(&mut self) {
        self.task.abort();
    }
}
