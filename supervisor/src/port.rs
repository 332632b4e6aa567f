//! The application's port: whether something listens there, and whether it answers.

use std::time::Duration;

use anyhow::Result;
use stumble_crawler::driver::{Failure, Http, HttpSettings, Request};
use stumble_report::urls::is_localhost;
use tokio::net::TcpStream;
use url::{Host, Url};

const CONNECT_TIMEOUT: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub struct Port {
    pub http: Http,
    hosts: Vec<String>,
    pub number: u16,
}

impl Port {
    /// It refuses what a run would refuse, before any look-up.
    pub fn of(settings: &HttpSettings) -> Result<Self> {
        let hosts = match settings.start.host() {
            Some(Host::Domain(name)) if is_localhost(name) => {
                vec!["127.0.0.1".to_owned(), "::1".to_owned()]
            }
            Some(Host::Ipv6(address)) => vec![address.to_string()],
            host => host.iter().map(ToString::to_string).collect(),
        };
        let number = settings.start.port_or_known_default().unwrap_or_default();
        // It never signs in, and the login may be on another origin.
        let http = Http::new(&HttpSettings { login_url: None, ..settings.clone() })?;
        Ok(Self { http, hosts, number })
    }

    /// The start URL, fit to show.
    pub fn url(&self) -> String {
        self.http.secrets().scrub_address(self.start().as_str())
    }

    pub async fn is_open(&self) -> bool {
        for host in &self.hosts {
            let connecting = TcpStream::connect((host.as_str(), self.number));
            if matches!(tokio::time::timeout(CONNECT_TIMEOUT, connecting).await, Ok(Ok(_))) {
                return true;
            }
        }
        false
    }

    /// An open port is not enough: a reloader or a proxy opens it long before the application serves.
    pub async fn responds(&self) -> bool {
        if !self.is_open().await {
            return false;
        }
        let exchange = self.http.session().send(Request::open(self.start().clone())).await;
        let is_silence = matches!(
            exchange.outcome,
            Err(Failure::Unreachable(_) | Failure::Broken(_) | Failure::Timeout(_))
        );
        !is_silence || !exchange.redirects.is_empty()
    }

    fn start(&self) -> &Url {
        &self.http.settings().start
    }
}
