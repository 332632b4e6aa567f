//! The browser's only way out: a proxy on loopback that refuses what the relay has not let through.
//!
//! Chromium sends some requests that no page's session can intercept: those of speculation rules, web
//! sockets, early hints, reports, and the beacons of a closing tab. Each release adds more, so they are
//! not listed here. They all arrive without a permit.

use std::collections::VecDeque;
use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::Arc;
use std::time::Duration;

use http::Method;
use stumble_crawler::browser::{Destination, PageRequest, Passage, Relay};
use stumble_crawler::driver::is_loopback;
use stumble_report::urls::path_and_query;
use tokio::io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{TcpListener, TcpStream};
use tokio::sync::watch;
use tokio::task::JoinSet;
use url::Url;

const MAX_PERMITS: usize = 1024;
const MAX_HEAD_BYTES: u64 = 256 << 10;
const MAX_HEADERS: usize = 256;
/// How long a tunnel waits for its permit. The browser opens a web socket and tells of it at once.
const PERMIT_TIMEOUT: Duration = Duration::from_secs(2);
const ACCEPT_RETRY: Duration = Duration::from_millis(100);
/// The first byte of a TLS handshake.
const TLS_RECORD: u8 = 0x16;

/// One visitor's proxy. Dropping it closes its connections.
#[derive(Debug)]
pub struct Proxy {
    address: SocketAddr,
    policy: Arc<Policy>,
    _accepting: JoinSet<()>,
}

#[derive(Debug)]
struct Policy {
    relay: Arc<Relay>,
    /// The latest requests that the browser may send itself.
    permits: watch::Sender<VecDeque<(Method, Url)>>,
}

/// A request's line and headers. The names are in lower case.
struct Head {
    method: Method,
    target: String,
    headers: Vec<(String, Vec<u8>)>,
    bytes: Vec<u8>,
}

impl Proxy {
    pub async fn start(relay: Arc<Relay>) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).await?;
        let address = listener.local_addr()?;
        let policy = Arc::new(Policy { relay, permits: watch::Sender::default() });
        let mut accepting = JoinSet::new();
        accepting.spawn(accept(listener, policy.clone()));
        Ok(Self { address, policy, _accepting: accepting })
    }

    pub fn url(&self) -> String {
        format!("http://{}", self.address)
    }

    /// Lets the browser send this request itself.
    pub fn permit(&self, method: &Method, url: &Url) {
        let mut permit = (method.clone(), url.clone());
        permit.1.set_fragment(None);
        let _ = (permit.1.set_username(""), permit.1.set_password(None));
        self.policy.permits.send_modify(|permits| {
            permits.retain(|known| *known != permit);
            permits.truncate(MAX_PERMITS - 1);
            permits.push_front(permit);
        });
    }

    /// Hears of a page's web socket. Only an encrypted one needs a permit, since its request cannot be read.
    pub fn note_socket(&self, url: &str) {
        self.policy.relay.note_socket(url);
        if let Some(url) = url.strip_prefix("wss:").and_then(|rest| format!("https:{rest}").parse().ok())
            && self.policy.is_reachable(&url)
            && self.policy.is_in_scope(&url, Destination::Data)
        {
            self.permit(&Method::GET, &url);
        }
    }
}

async fn accept(listener: TcpListener, policy: Arc<Policy>) {
    let mut connections = JoinSet::new();
    loop {
        match listener.accept().await {
            Ok((browser, _)) => drop(connections.spawn(serve(browser, policy.clone()))),
            Err(_) => tokio::time::sleep(ACCEPT_RETRY).await,
        }
        while connections.try_join_next().is_some() {}
    }
}

/// To refuse a request, it closes the connection.
async fn serve(browser: TcpStream, policy: Arc<Policy>) -> io::Result<()> {
    browser.set_nodelay(true)?;
    let mut browser = BufReader::new(browser);
    let head = Head::read(&mut browser).await?;
    if head.method == Method::CONNECT {
        return tunnel(browser, &head.target, &policy).await;
    }
    let url = parse(&head.target)?;
    if !policy.admits(&head, &url) {
        return Ok(());
    }
    let mut server = connect(&url).await?;
    server.write_all(&head.for_origin(&url)).await?;
    let body_bytes = head.header("content-length").and_then(|length| length.parse().ok()).unwrap_or(0);
    let ((from_browser, mut to_browser), (mut from_server, mut to_server)) =
        (tokio::io::split(browser), server.split());
    let upload = async {
        let mut body = from_browser.take(body_bytes);
        // A server may answer without reading the body.
        let _ = tokio::io::copy(&mut body, &mut to_server).await;
        // The browser has hung up, or sends another request, which needs a connection of its own.
        body.into_inner().read_u8().await.map(drop)
    };
    tokio::select! {
        ended = upload => ended,
        ended = tokio::io::copy(&mut from_server, &mut to_browser) => ended.map(drop),
    }
}

/// Carries TLS, or a plain web socket.
async fn tunnel(mut browser: BufReader<TcpStream>, authority: &str, policy: &Policy) -> io::Result<()> {
    let plain = parse(&format!("http://{authority}"))?;
    if !policy.is_reachable(&plain) {
        return Ok(());
    }
    browser.write_all(b"HTTP/1.1 200 OK\r\n\r\n").await?;
    let mut handshake = Vec::new();
    let is_admitted = if browser.fill_buf().await?.first() == Some(&TLS_RECORD) {
        policy.admits_tunnel(&parse(&format!("https://{authority}"))?).await
    } else {
        let head = Head::read(&mut browser).await?;
        handshake = head.bytes;
        policy.is_in_scope(&parse(&format!("http://{authority}{}", head.target))?, Destination::Data)
    };
    if is_admitted {
        let mut server = connect(&plain).await?;
        server.write_all(&handshake).await?;
        tokio::io::copy_bidirectional(&mut browser, &mut server).await?;
    }
    Ok(())
}

/// Loopback names are never looked up.
async fn connect(url: &Url) -> io::Result<TcpStream> {
    let port = url.port_or_known_default().unwrap_or_default();
    let server = if url.domain().is_some() && is_loopback(url) {
        let both: [SocketAddr; 2] = [(Ipv4Addr::LOCALHOST, port).into(), (Ipv6Addr::LOCALHOST, port).into()];
        TcpStream::connect(&both[..]).await?
    } else {
        TcpStream::connect(format!("{}:{port}", url.host_str().unwrap_or_default())).await?
    };
    server.set_nodelay(true)?;
    Ok(server)
}

fn parse(url: &str) -> io::Result<Url> {
    url.parse().map_err(io::Error::other)
}

impl Policy {
    fn admits(&self, head: &Head, url: &Url) -> bool {
        if self.permits.borrow().iter().any(|(method, known)| *method == head.method && known == url) {
            return true;
        }
        // A page needs one request that its session never sees: the script of a worker's own worker.
        head.method == Method::GET
            && head.header("sec-fetch-dest") == Some("worker")
            && self.is_in_scope(url, Destination::Script)
    }

    async fn admits_tunnel(&self, url: &Url) -> bool {
        let mut permits = self.permits.subscribe();
        let permitted = permits.wait_for(|all| all.iter().any(|(_, known)| known.origin() == url.origin()));
        tokio::time::timeout(PERMIT_TIMEOUT, permitted).await.is_ok_and(|found| found.is_ok())
    }

    fn is_reachable(&self, url: &Url) -> bool {
        let (host, port) = (url.host_str().unwrap_or_default(), url.port_or_known_default().unwrap_or(0));
        self.relay.reachable_hosts().contains(&format!("{host}:{port}"))
    }

    fn is_in_scope(&self, url: &Url, destination: Destination) -> bool {
        let request = PageRequest {
            method: Method::GET,
            url: url.clone(),
            headers: Vec::new(),
            body: None,
            destination,
        };
        !matches!(self.relay.passage(&request), Passage::Blocked)
    }
}

impl Head {
    async fn read(browser: &mut BufReader<TcpStream>) -> io::Result<Self> {
        let (mut bytes, mut limited) = (Vec::new(), browser.take(MAX_HEAD_BYTES));
        while !bytes.ends_with(b"\r\n\r\n") {
            if limited.read_until(b'\n', &mut bytes).await? == 0 {
                return Err(io::ErrorKind::UnexpectedEof.into());
            }
        }
        let mut headers = vec![httparse::EMPTY_HEADER; MAX_HEADERS];
        let mut request = httparse::Request::new(&mut headers);
        request.parse(&bytes).map_err(io::Error::other)?;
        let method = request.method.unwrap_or_default().parse().map_err(io::Error::other)?;
        let target = request.path.unwrap_or_default().to_owned();
        let headers =
            request.headers.iter().map(|it| (it.name.to_ascii_lowercase(), it.value.to_vec())).collect();
        Ok(Self { method, target, headers, bytes })
    }

    fn header(&self, wanted: &str) -> Option<&str> {
        self.headers.iter().find(|(name, _)| name == wanted).and_then(|(_, value)| str::from_utf8(value).ok())
    }

    /// The same request as the server itself expects it, and the last on its connection.
    fn for_origin(&self, url: &Url) -> Vec<u8> {
        let target = path_and_query(url);
        let mut bytes = format!("{} {target} HTTP/1.1\r\n", self.method).into_bytes();
        for (name, value) in self.headers.iter().filter(|(name, _)| !name.ends_with("connection")) {
            bytes.extend([name.as_bytes(), b": ", value, b"\r\n"].concat());
        }
        bytes.extend(b"connection: close\r\n\r\n");
        bytes
    }
}
