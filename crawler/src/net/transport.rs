//! Connections: one request out, the head of its response back, and plain words for what went wrong.

use std::error::Error;
use std::io;
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddr};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use http::{HeaderMap, HeaderValue, StatusCode, Version, header};
use reqwest::Client;
use rustls::ClientConfig;
use url::Url;

use super::rate::Pace;
use super::{HttpSettings, SetupError, content_encoding, fetch_metadata};
use crate::base::{Failure, Request, is_loopback};

/// Below the two seconds after which the hastiest common servers close an idle connection.
const IDLE_CONNECTION: Duration = Duration::from_secs(1);

#[derive(Debug)]
pub(super) struct Transport {
    pooled: Client,
    /// Opens a new connection every time.
    fresh: Client,
    /// Whether the server has ever left a connection open, so that one can have gone stale.
    keeps_alive: AtomicBool,
    timeout: Duration,
    pub(super) pace: Pace,
    pub(super) requests: AtomicU64,
    pub(super) throttled: AtomicU64,
}

impl Transport {
    pub(super) fn new(settings: &HttpSettings, origins: &[Url]) -> Result<Self, SetupError> {
        // An error only means that a provider is installed already.
        #[allow(
            deprecated,
            reason = "ring has no post-quantum key exchange, but builds with a C compiler alone"
        )]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let gap = match settings.rate {
            None => Duration::ZERO,
            Some(rate) if rate >= 1e-6 => Duration::from_secs_f64(rate.recip()),
            Some(rate) => return Err(SetupError::Rate(rate)),
        };
        let tls = settings.ca_file.as_deref().map(super::tls::trusting).transpose()?;
        Ok(Self {
            pooled: client(settings, origins, tls.as_ref(), usize::MAX)?,
            fresh: client(settings, origins, tls.as_ref(), 0)?,
            keeps_alive: AtomicBool::new(false),
            timeout: settings.timeout,
            pace: Pace::new(gap),
            requests: AtomicU64::new(0),
            throttled: AtomicU64::new(0),
        })
    }

    /// Sends one request, and raises `wait` to the time that the server took.
    pub(super) async fn send(
        &self,
        request: &Request,
        headers: &HeaderMap,
        wait: &mut Duration,
    ) -> Result<reqwest::Response, Failure> {
        let may_be_stale = self.keeps_alive.load(Relaxed);
        match self.attempt(&self.pooled, request, headers, wait).await {
            Err(Failure::Broken(cause)) if may_be_stale => {
                match self.attempt(&self.fresh, request, headers, wait).await {
                    // The first attempt was the last thing that the server did.
                    Err(Failure::Unreachable(_)) => Err(Failure::Broken(cause)),
                    second => second,
                }
            }
            first => first,
        }
    }

    async fn attempt(
        &self,
        client: &Client,
        request: &Request,
        headers: &HeaderMap,
        wait: &mut Duration,
    ) -> Result<reqwest::Response, Failure> {
        let mut outgoing = reqwest::Request::new(request.method.clone(), request.url.clone());
        outgoing.headers_mut().clone_from(headers);
        let encodings = HeaderValue::from_static(content_encoding::ACCEPTED);
        outgoing.headers_mut().entry(header::ACCEPT_ENCODING).or_insert(encodings);
        fetch_metadata::add(request, outgoing.headers_mut());
        *outgoing.body_mut() = request.body.as_ref().map(|body| body.bytes.clone().into());
        self.pace.turn().await;
        self.requests.fetch_add(1, Relaxed);
        let sent = Instant::now();
        let response = tokio::time::timeout(self.timeout, client.execute(outgoing)).await;
        *wait = sent.elapsed().max(*wait);
        let response = response.map_err(|_| Failure::Timeout(self.timeout))?;
        let response = response.map_err(|error| classify(&error, request))?;

        let connection = response.headers().get(header::CONNECTION);
        let says =
            |word: &str| connection.is_some_and(|it| it.as_bytes().eq_ignore_ascii_case(word.as_bytes()));
        if says("keep-alive") || (response.version() == Version::HTTP_11 && !says("close")) {
            self.keeps_alive.store(true, Relaxed);
        }
        if response.status() == StatusCode::TOO_MANY_REQUESTS {
            self.throttled.fetch_add(1, Relaxed);
        }
        self.pace.heed(request.url.path(), response.status(), response.headers());
        Ok(response)
    }
}

fn client(
    settings: &HttpSettings,
    origins: &[Url],
    tls: Option<&ClientConfig>,
    idle: usize,
) -> Result<Client, SetupError> {
    let mut builder = Client::builder()
        .redirect(reqwest::redirect::Policy::none())
        .referer(false)
        // `content_encoding` undoes these, and takes more of what servers really send.
        .no_gzip()
        .no_deflate()
        .no_brotli()
        .no_zstd()
        // Ends first, so that a connection that never opens is not taken for a slow page.
        .connect_timeout(settings.timeout.mul_f64(0.9))
        .pool_idle_timeout(IDLE_CONNECTION)
        .pool_max_idle_per_host(idle)
        // As lenient as a browser, and spelled like one for servers that compare names exactly.
        .http1_title_case_headers()
        .http1_allow_obsolete_multiline_headers_in_responses(true)
        .http1_allow_spaces_after_header_name_in_responses(true)
        .http1_ignore_invalid_headers_in_responses(true)
        .http1_max_headers(256)
        .tls_danger_accept_invalid_certs(settings.insecure);
    // Plain HTTP needs none of the system's certificates, and a small container may have none.
    builder = match tls {
        Some(tls) if !settings.insecure => builder.tls_backend_preconfigured(tls.clone()),
        _ if origins.iter().any(|url| url.scheme() == "https") => builder,
        _ => builder.tls_certs_only([]),
    };
    for url in origins.iter().filter(|url| is_loopback(url)) {
        builder = builder.no_proxy();
        if let Some(name) = url.domain() {
            let addresses: [SocketAddr; 2] =
                [(Ipv4Addr::LOCALHOST, 0).into(), (Ipv6Addr::LOCALHOST, 0).into()];
            builder = builder.resolve_to_addrs(name, &addresses);
        }
    }
    builder.build().map_err(|error| match &settings.ca_file {
        Some(path) => SetupError::CaFile { path: path.clone(), reason: root_cause(&error) },
        None => SetupError::Client(root_cause(&error)),
    })
}

fn classify(error: &reqwest::Error, request: &Request) -> Failure {
    let cause = root_cause(error);
    if error.is_builder() {
        let reason = "not a URL that HTTP can carry".to_owned();
        return Failure::Barred { url: Box::new(request.url.clone()), reason };
    }
    if !error.is_connect() {
        return Failure::Broken(if cause.contains("closed before message completed") {
            "the server closed the connection without a response".to_owned()
        } else {
            format!("the server gave no valid HTTP response: {cause}")
        });
    }
    match causes(error).find_map(|cause| cause.downcast_ref::<rustls::Error>()) {
        Some(rustls::Error::InvalidCertificate(_)) => {
            Failure::Tls(format!("{cause}; name its authority with --ca-file, or pass --insecure"))
        }
        Some(rustls::Error::InvalidMessage(_)) => {
            Failure::Tls("the server does not speak TLS on this port; try http://".to_owned())
        }
        Some(_) => Failure::Tls(cause),
        None if cause.contains("handshake") => Failure::Tls(cause),
        None => Failure::Unreachable(cause),
    }
}

/// The innermost cause. The outer ones say little, and hold the URL with any secret in it.
pub(super) fn root_cause(error: &reqwest::Error) -> String {
    causes(error).last().map(ToString::to_string).unwrap_or_default()
}

fn causes<'a>(error: &'a (dyn Error + 'static)) -> impl Iterator<Item = &'a (dyn Error + 'static)> {
    // `io::Error::source` skips the error that it wraps.
    std::iter::successors(Some(error), |&error| match error.downcast_ref::<io::Error>() {
        Some(wrapper) => wrapper.get_ref().map(|inner| inner as &(dyn Error + 'static)),
        None => error.source(),
    })
}
