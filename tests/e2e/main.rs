//! End-to-end tests: the real binary against servers on loopback, a module a topic.

mod bad_input;
mod configuration;
mod explain;
mod limits;
mod replay;
mod reports;
mod safety;
mod signals;
mod site;
mod stumble;
mod tls;
