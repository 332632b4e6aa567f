//! End-to-end tests: the real binary against servers on loopback, a module a topic.

mod access;
mod application;
mod bad_input;
#[cfg(feature = "browser")]
mod browser;
mod configuration;
mod contracts;
mod crash_sites;
mod dashboard;
mod durability;
mod explain;
mod inbox;
mod inconclusive;
mod installed;
mod limits;
mod lint;
mod mail;
mod probe;
mod python;
mod receiver;
mod replay;
mod reports;
mod resilience;
mod safety;
mod sdks;
mod send;
mod shell;
mod shop;
mod signals;
mod site;
mod smoke;
mod soak;
mod spec;
mod stored;
mod stumble;
mod tls;
