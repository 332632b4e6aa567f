//! Just enough of a browser to act out a script and count its steps.

use std::fs;
use std::time::Duration;

use reqwest::Method;
use reqwest::header::{ACCEPT, CONTENT_TYPE, COOKIE, LOCATION, SET_COOKIE};
use scraper::{ElementRef, Html, Selector};
use serde_json::Value;
use tempfile::NamedTempFile;
use url::Url;

use crate::reply::JSON;
use crate::{Mode, Options, PASSWORD, Shop, USER};

/// Longer than any page takes that is not slow on purpose, even on a busy machine.
pub const SLOW: Duration = Duration::from_millis(1500);
const TIMEOUT: Duration = Duration::from_secs(4);
const MAX_REDIRECTS: usize = 10;

pub struct TestShop {
    pub shop: Shop,
    log: NamedTempFile,
}

impl TestShop {
    pub async fn start(mode: Mode) -> Self {
        let log = NamedTempFile::new().unwrap();
        let options = Options { mode, port: 0, log: Some(log.path().into()), slow: SLOW };
        Self { shop: Shop::start(options).await.unwrap(), log }
    }

    /// What was logged since the last call, without the ordinary lines, which begin with their time.
    pub fn take_log(&self) -> String {
        let text = fs::read_to_string(self.log.path()).unwrap();
        self.log.as_file().set_len(0).unwrap();
        let is_ordinary = |line: &str| line.split(' ').next().unwrap().parse::<jiff::Timestamp>().is_ok();
        text.split_inclusive('\n').filter(|line| !is_ordinary(line)).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Failure {
    Loop,
    Timeout,
    Broken,
}

#[derive(Clone)]
pub struct Page {
    pub url: Url,
    pub status: u16,
    pub media_type: String,
    pub body: Vec<u8>,
    pub failure: Option<Failure>,
}

impl Page {
    fn blank(url: Url, failure: Option<Failure>) -> Self {
        Self { url, status: 0, media_type: String::new(), body: Vec::new(), failure }
    }

    pub fn text(&self) -> String {
        String::from_utf8_lossy(&self.body).into_owned()
    }

    pub fn json(&self) -> Value {
        serde_json::from_slice(&self.body).unwrap()
    }

    pub fn html(&self) -> Html {
        Html::parse_document(&self.text())
    }

    pub fn count(&self, selector: &str) -> usize {
        select(self.html().root_element(), selector).len()
    }

    /// Each form, by its button's text, as a browser would send it untouched.
    pub fn forms(&self) -> Vec<(String, Request)> {
        let html = self.html();
        let forms = select(html.root_element(), "form").into_iter().map(|form| {
            let controls = select(form, "input, select, textarea").into_iter();
            let values = controls
                .filter_map(|control| Some((control.attr("name")?.into(), value_of(control)?.into())));
            let request = Request {
                url: self.url.join(form.attr("action").unwrap()).unwrap(),
                is_post: form.attr("method") == Some("post"),
                is_multipart: form.attr("enctype").is_some(),
                values: values.collect(),
                call: None,
            };
            (select(form, "button")[0].text().collect(), request)
        });
        forms.collect()
    }

    pub fn form(&self, button: &str) -> Request {
        let found = self.forms().into_iter().find(|(text, _)| text == button);
        found.unwrap_or_else(|| panic!("no button {button:?} in {}", self.text())).1
    }
}

pub fn select<'a>(parent: ElementRef<'a>, selector: &str) -> Vec<ElementRef<'a>> {
    parent.select(&Selector::parse(selector).unwrap()).collect()
}

fn value_of(control: ElementRef) -> Option<String> {
    match (control.value().name(), control.attr("type")) {
        ("textarea", _) => Some(control.text().collect()),
        ("select", _) => {
            let mut options = select(control, "[selected]").into_iter().chain(select(control, "option"));
            options.next()?.attr("value").map(Into::into)
        }
        (_, Some("radio" | "checkbox")) => control.attr("checked").and(control.attr("value")).map(Into::into),
        _ => Some(control.attr("value").unwrap_or_default().into()),
    }
}

#[derive(Clone)]
pub struct Request {
    pub url: Url,
    pub values: Vec<(String, Vec<u8>)>,
    is_post: bool,
    is_multipart: bool,
    /// The method and body, if a script sends it. A body of `null` is none.
    call: Option<(Method, Value)>,
}

impl Request {
    pub fn get(url: Url) -> Self {
        Self { url, values: Vec::new(), is_post: false, is_multipart: false, call: None }
    }

    pub fn with(mut self, values: &[(&str, &str)]) -> Self {
        for &(name, value) in values {
            self.values.retain(|(other, _)| other != name);
            self.values.push((name.into(), value.into()));
        }
        self
    }

    fn build(&self, client: &reqwest::Client) -> reqwest::RequestBuilder {
        let mut url = self.url.clone();
        if let Some((method, body)) = &self.call {
            let call = client.request(method.clone(), url).header(ACCEPT, JSON);
            return if body.is_null() {
                call
            } else {
                call.header(CONTENT_TYPE, JSON).body(body.to_string())
            };
        }
        if self.is_multipart {
            let parts = self.values.iter().flat_map(|(name, value)| {
                let file =
                    if name == "photo" { "; filename=\"a.png\"\r\nContent-Type: image/png" } else { "" };
                let head = format!("--edge\r\nContent-Disposition: form-data; name=\"{name}\"{file}\r\n\r\n");
                [head.as_bytes(), value, b"\r\n"].concat()
            });
            let body: Vec<_> = parts.chain(*b"--edge--\r\n").collect();
            return client.post(url).header(CONTENT_TYPE, "multipart/form-data; boundary=edge").body(body);
        }
        let encode = |bytes: &[u8]| url::form_urlencoded::byte_serialize(bytes).collect::<String>();
        let pairs =
            self.values.iter().map(|(name, value)| format!("{}={}", encode(name.as_bytes()), encode(value)));
        let encoded = pairs.collect::<Vec<_>>().join("&");
        if self.is_post {
            return client.post(url).header(CONTENT_TYPE, "application/x-www-form-urlencoded").body(encoded);
        }
        if !encoded.is_empty() {
            url.set_query(Some(&encoded));
        }
        client.get(url)
    }
}

pub struct Person {
    pub page: Page,
    pub steps: usize,
    client: reqwest::Client,
    cookie: String,
    history: Vec<Page>,
    last: Request,
}

impl Person {
    pub fn new(shop: &TestShop) -> Self {
        // It fails only if another test was first.
        #[allow(deprecated, reason = "ring lacks post-quantum key exchange, and these tests use no TLS")]
        let _ = rustls::crypto::ring::default_provider().install_default();
        let client = reqwest::Client::builder().no_proxy().tls_certs_only([]).timeout(TIMEOUT);
        Self {
            page: Page::blank(shop.shop.url(), None),
            steps: 0,
            client: client.redirect(reqwest::redirect::Policy::none()).build().unwrap(),
            cookie: String::new(),
            history: Vec::new(),
            last: Request::get(shop.shop.url()),
        }
    }

    /// Costs no steps.
    pub async fn sign_in(&mut self) -> &mut Self {
        self.open("/login").await.submit("Sign in", &[("username", USER), ("password", PASSWORD)]).await;
        assert_eq!(self.page.url.path(), "/account");
        self.steps -= 2;
        self
    }

    pub async fn open(&mut self, url: &str) -> &mut Self {
        self.step(Request::get(self.page.url.join(url).unwrap())).await
    }

    pub async fn follow(&mut self, text: &str) -> &mut Self {
        let html = self.page.html();
        let link = select(html.root_element(), "a").into_iter().find(|link| link.inner_html() == text);
        self.open(link.unwrap_or_else(|| panic!("no link {text:?}")).attr("href").unwrap()).await
    }

    pub async fn submit(&mut self, button: &str, values: &[(&str, &str)]) -> &mut Self {
        self.step(self.page.form(button).with(values)).await
    }

    pub async fn call(&mut self, method: Method, url: &str, body: &Value) -> &mut Self {
        let request = Request::get(self.page.url.join(url).unwrap());
        self.step(Request { call: Some((method, body.clone())), ..request }).await
    }

    pub async fn reload(&mut self) -> &mut Self {
        self.step(self.last.clone()).await
    }

    pub fn back(&mut self) -> &mut Self {
        self.page = self.history.pop().unwrap();
        self.steps += 1;
        self
    }

    pub async fn step(&mut self, request: Request) -> &mut Self {
        let page = self.fetch(request.clone()).await;
        self.history.push(std::mem::replace(&mut self.page, page));
        self.last = request;
        self.steps += 1;
        self
    }

    /// Follows redirects within the shop, and leaves the current page as it is.
    pub async fn fetch(&mut self, mut request: Request) -> Page {
        for _ in 0..MAX_REDIRECTS {
            let response = match request.build(&self.client).header(COOKIE, &self.cookie).send().await {
                Ok(response) => response,
                Err(error) if error.is_timeout() => return Page::blank(request.url, Some(Failure::Timeout)),
                Err(error) => panic!("{error}"),
            };
            let header = |name| response.headers().get(name).map(|value| value.to_str().unwrap().to_owned());
            if let Some(cookie) = header(SET_COOKIE) {
                self.cookie = cookie.split(';').next().unwrap().into();
            }
            let next = header(LOCATION).filter(|_| response.status().is_redirection());
            let next = next.map(|location| request.url.join(&location).unwrap());
            if let Some(next) = next.filter(|next| next.origin() == request.url.origin()) {
                request = Request::get(next);
                continue;
            }
            let (status, media_type) = (response.status().as_u16(), header(CONTENT_TYPE).unwrap_or_default());
            return match response.bytes().await {
                Ok(body) => Page { url: request.url, status, media_type, body: body.into(), failure: None },
                Err(_) => Page::blank(request.url, Some(Failure::Broken)),
            };
        }
        Page::blank(request.url, Some(Failure::Loop))
    }
}
