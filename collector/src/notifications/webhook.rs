//! Posting a notification to a chat's webhook.

use std::time::Duration;

use serde_json::Value;
use url::Url;

use super::NotificationError;

const TIMEOUT: Duration = Duration::from_secs(30);

pub(super) struct Webhook {
    client: reqwest::Client,
    url: Url,
}

impl Webhook {
    pub fn new(url: &str) -> Result<Self, NotificationError> {
        let url = Url::parse(url).ok().filter(|url| matches!(url.scheme(), "http" | "https"));
        let url = url.ok_or_else(|| NotificationError("`webhook` is not an http or https URL".into()))?;
        // Following a 301 would turn the POST into a GET, and tell another host the secret in the URL.
        let mut builder =
            reqwest::Client::builder().timeout(TIMEOUT).redirect(reqwest::redirect::Policy::none());
        if url.scheme() == "http" {
            builder = builder.no_proxy().tls_certs_only([]);
        }
        let client = builder
            .build()
            .map_err(|error| NotificationError(format!("cannot set up the webhook: {error}")))?;
        Ok(Self { client, url })
    }

    /// Only a 2xx counts as delivered.
    pub async fn post(&self, body: &Value) -> Result<(), String> {
        let request = self.client.post(self.url.clone()).header("Content-Type", "application/json");
        match request.body(body.to_string()).send().await.map(|response| response.status()) {
            Ok(status) if status.is_success() => Ok(()),
            Ok(status) if status.is_redirection() => {
                Err(format!("the webhook answered {status}; set `webhook` to the URL that it redirects to"))
            }
            Ok(status) => Err(format!("the webhook answered {status}")),
            Err(error) => {
                let error = error.without_url();
                let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |it| it.source());
                Err(format!("the webhook failed: {}", causes.last().unwrap_or(&error)))
            }
        }
    }
}
