//! Setting a repository up: a first `stumble.toml`, and the git hook.

pub mod framework;
pub mod hook;
