//! Joins axum to the shop's handlers.
//!
//! A handler is a plain function of a [`Visit`], run under the shop's one lock. Reading the request,
//! writing the log and waiting all happen outside it.

use std::fs::File;
use std::io::{self, Write};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use axum::Router;
use axum::extract::{self, FromRequestParts, RawPathParams, Request};
use axum::http::header::{ACCEPT, AUTHORIZATION, COOKIE, SET_COOKIE};
use axum::http::{HeaderMap, HeaderValue};
use axum::response::Response;
use axum::routing::{self, MethodRouter};

use crate::parameters::Parameters;
use crate::reply::{JSON, Reply};
use crate::session::Sessions;
use crate::store::Store;
use crate::visit::Visit;
use crate::{Mode, Options};

const COOKIE_PREFIX: &str = "shop_session=";

/// The routes of one area, or of the whole shop.
pub type Routes = Router<Arc<Server>>;
type Route = MethodRouter<Arc<Server>>;
type Handler<R> = fn(&mut Visit) -> R;

/// What all requests share.
pub struct Server {
    mode: Mode,
    slow: Duration,
    log: Option<File>,
    state: Mutex<State>,
}

/// Everything that visitors can change.
#[derive(Default)]
pub struct State {
    pub store: Store,
    sessions: Sessions,
}

impl Server {
    pub fn new(options: &Options) -> io::Result<Self> {
        let log = options.log.as_ref().map(|path| {
            File::options().create(true).append(true).open(path).map_err(|error| {
                io::Error::new(error.kind(), format!("cannot open the log {}: {error}", path.display()))
            })
        });
        Ok(Self { mode: options.mode, slow: options.slow, log: log.transpose()?, state: Mutex::default() })
    }

    fn write_log(&self, text: &str) {
        // As in a real server, a full disk loses the entry and not the response.
        let _ = self.log.as_ref().map(|mut log| log.write_all(text.as_bytes()));
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

pub fn get<R: Into<Reply> + 'static>(handler: Handler<R>) -> Route {
    routing::get(move |server, request| respond(server, request, handler))
}

pub fn post<R: Into<Reply> + 'static>(handler: Handler<R>) -> Route {
    routing::post(move |server, request| respond(server, request, handler))
}

pub fn patch<R: Into<Reply> + 'static>(handler: Handler<R>) -> Route {
    routing::patch(move |server, request| respond(server, request, handler))
}

pub fn delete<R: Into<Reply> + 'static>(handler: Handler<R>) -> Route {
    routing::delete(move |server, request| respond(server, request, handler))
}

pub async fn respond<R: Into<Reply>>(
    extract::State(server): extract::State<Arc<Server>>,
    request: Request,
    handler: Handler<R>,
) -> Response {
    let (mut head, body) = request.into_parts();
    let segments = RawPathParams::from_request_parts(&mut head, &()).await.ok();
    let segment = |index| Some(segments.as_ref()?.iter().nth(index)?.1.to_owned());
    let [segment, second_segment] = [0, 1].map(segment).map(Option::unwrap_or_default);
    let is_from_script = head.headers.contains_key("x-requested-with")
        || head.headers.get(ACCEPT).is_some_and(|types| types.as_bytes().starts_with(JSON.as_bytes()));
    let query = Parameters::parse(head.uri.query().unwrap_or_default().as_bytes());
    let cookie = session_cookie(&head.headers);
    let authorization = head.headers.get(AUTHORIZATION).cloned();
    let posted = Parameters::from_body(Request::from_parts(head, body)).await;

    // Failed assertions belong in this shop's log, and not on the terminal of whoever runs it.
    let ((mut reply, new_cookie), failed_assertions) = stumble_probe::collect(|| {
        let State { store, sessions } = &mut *server.state();
        let (session, new_cookie) = sessions.resume(cookie, store);
        let reply = match posted {
            Ok(posted) => handler(&mut Visit {
                mode: server.mode,
                segment,
                second_segment,
                query,
                posted,
                authorization,
                is_from_script,
                session,
                store,
            })
            .into(),
            Err(refusal) => refusal,
        };
        (reply.laid_out(session), new_cookie)
    });

    let stamped = |note: &str| format!("{:.3} {note}\n", jiff::Timestamp::now());
    let mut entry = failed_assertions + reply.log_entry().unwrap_or_default();
    for (delay, note) in std::mem::take(&mut reply.notes) {
        if delay.is_zero() {
            entry += &stamped(&note);
        } else {
            let server = server.clone();
            tokio::spawn(async move {
                tokio::time::sleep(delay).await;
                server.write_log(&stamped(&note));
            });
        }
    }
    server.write_log(&entry);
    let mut response = reply.deliver(server.slow).await;
    let header = new_cookie.map(|id| format!("{COOKIE_PREFIX}{id:016x}; Path=/; HttpOnly; SameSite=Lax"));
    if let Some(header) = header.and_then(|text| HeaderValue::try_from(text).ok()) {
        response.headers_mut().insert(SET_COOKIE, header);
    }
    response
}

fn session_cookie(headers: &HeaderMap) -> Option<u64> {
    let lines = headers.get_all(COOKIE).iter().filter_map(|line| line.to_str().ok());
    let id =
        lines.flat_map(|line| line.split(';')).find_map(|pair| pair.trim().strip_prefix(COOKIE_PREFIX))?;
    u64::from_str_radix(id, 16).ok()
}
