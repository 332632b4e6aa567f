//! A collector inside a run: the same routes, and a channel in place of a store.

use std::io;
use std::net::{Ipv4Addr, SocketAddr};

use tokio::net::TcpListener;
use tokio::sync::mpsc;

use super::new_id;
use super::routes::{self, Destination};
use crate::Event;

/// When this many events wait unread, senders wait too.
const BACKLOG: usize = 1024;

/// A collector on a loopback port. It stops when `events` is dropped.
#[derive(Debug)]
pub struct Listener {
    /// Each event is here before its sender has its response.
    pub events: mpsc::Receiver<Event>,
    address: SocketAddr,
    key: String,
}

impl Listener {
    /// What to give the application as `SENTRY_DSN`.
    pub fn dsn(&self) -> String {
        format!("http://{}@{}/1", self.key, self.address)
    }
}

/// Starts a collector on a free loopback port.
pub async fn listen() -> io::Result<Listener> {
    let socket = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
    let (address, key) = (socket.local_addr()?, new_id());
    let (sender, events) = mpsc::channel(BACKLOG);
    let router = routes::to(Destination::Channel { key: key.clone(), events: sender.clone() });
    let dropped = async move { sender.closed().await };
    tokio::spawn(axum::serve(socket, router).with_graceful_shutdown(dropped).into_future());
    Ok(Listener { events, address, key })
}
