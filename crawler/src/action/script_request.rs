//! A page's URL, asked for as a script would ask for it.

use stumble_report::Call;
use url::Url;

use crate::base::{Request, path_and_query};

const REQUESTED_WITH: (&str, &str) = ("x-requested-with", "XMLHttpRequest");

/// What a script wants in place of a page.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Format {
    Script,
    Json,
    Xml,
}

impl Format {
    pub const ALL: [Self; 3] = [Self::Script, Self::Json, Self::Xml];

    /// The first takes anything else too, and so also gets the fragment that a route has for scripts.
    fn accept(self) -> &'static str {
        match self {
            Self::Script => "text/javascript, */*;q=0.1",
            Self::Json => "application/json",
            Self::Xml => "application/xml",
        }
    }

    pub fn call(self, url: &Url) -> Call {
        let headers = [("accept", self.accept()), REQUESTED_WITH];
        Call {
            method: "GET".to_owned(),
            url: path_and_query(url).to_owned(),
            headers: headers.into_iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect(),
            ..Call::default()
        }
    }

    /// The format that `request` asks for, if it is that of a [`Format::call`].
    pub fn of(request: &Request) -> Option<Self> {
        let [(_, accept), (name, _)] = &request.headers[..] else { return None };
        let is_guess = name == REQUESTED_WITH.0 && request.method == http::Method::GET;
        Self::ALL.into_iter().find(|format| is_guess && format.accept() == accept)
    }
}
