//! Carries a request's trace id to the assertions that fail while it is answered.

use std::pin::Pin;
use std::task::{Context, Poll};

use http::Request;
use tower_layer::Layer;
use tower_service::Service;

use crate::with_trace_id;

/// A layer for axum, tonic and whatever else is built on tower. With it, a walk knows which step caused a failure.
#[derive(Debug, Clone, Copy, Default)]
pub struct TraceLayer;

/// The service that [`TraceLayer`] makes.
#[derive(Debug, Clone)]
pub struct TraceService<S>(S);

pin_project_lite::pin_project! {
    /// The response of a [`TraceService`].
    pub struct Traced<F> {
        #[pin]
        response: F,
        trace_id: Option<u128>,
    }
}

impl<S> Layer<S> for TraceLayer {
    type Service = TraceService<S>;

    fn layer(&self, inner: S) -> Self::Service {
        TraceService(inner)
    }
}

impl<S: Service<Request<B>>, B> Service<Request<B>> for TraceService<S> {
    type Response = S::Response;
    type Error = S::Error;
    type Future = Traced<S::Future>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), S::Error>> {
        self.0.poll_ready(context)
    }

    fn call(&mut self, request: Request<B>) -> Self::Future {
        let headers = ["sentry-trace", "traceparent"]
            .into_iter()
            .filter_map(|name| request.headers().get(name)?.to_str().ok());
        let id = headers.flat_map(|header| header.split('-')).find(|part| part.len() == 32);
        let trace_id = id.and_then(|id| u128::from_str_radix(id, 16).ok());
        Traced { response: with_trace_id(trace_id, || self.0.call(request)), trace_id }
    }
}

impl<F: Future> Future for Traced<F> {
    type Output = F::Output;

    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<F::Output> {
        let this = self.project();
        with_trace_id(*this.trace_id, || this.response.poll(context))
    }
}
