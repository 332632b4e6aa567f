//! The lines that an application runs, measured through environment variables alone.
//!
//! ```text
//! agents/ ─ written to → a temporary folder ← PYTHONPATH, NODE_OPTIONS, RUBYOPT, PHP_INI_SCAN_DIR
//! each process ─ appends → records → facts ─┬→ News, during the walk
//! describers, for what never ran ───────↗   └→ Coverage → LCOV, and the reports' LineCoverage
//! ```
//!
//! An agent appends each fact to one file when it first comes up, so forks, reloaders, restarts and kills need no
//! care here. `record` has that file's format, `runtime` what differs between the runtimes, and `project` which files
//! count. A *describer* is a separate process of the application's runtime, which lists statements and functions
//! without running them.
//!
//! # Asking during the walk
//!
//! [`Measurement::news`] reads only what was appended since the last call, so it may be called at every step.
//!
//! - [`News::lines`] are the lines that ran for the first time. Python, Ruby and PHP write them before the connection
//!   closes, and Node about 100 ms later.
//! - [`News::requests`] say which files and functions a request used, also if another route ran them before. Agents
//!   keep a memory for each *route*: the method, the path with `*` for each segment that has a digit, and the names in
//!   the query. Python, Ruby and PHP watch every request, and tell what is new to its route, so unite a route's news.
//!   Node watches the first three requests of a route, and cannot tell overlapping ones apart: see
//!   [`Request::is_exact`].
//! - Templates are among those files, without lines: Django's, Jinja's, Ruby's and plain PHP ones at each rendering,
//!   and in Python and Node any other file when a request reads it. Python sees requests through WSGI and ASGI, and
//!   Ruby through Rack.
//! - [`Measurement::coverage`] is the state so far. After [`Measurement::wait_for_descriptions`] it has the
//!   [`Statement`]s and [`Function`]s of the files that have not run, too.
//!
//! Paths are relative to the measured folder. Only the `stumble` program uses this crate, and its items may change in
//! any release.

#![doc(hidden)]

mod facts;
mod lcov;
mod measurement;
mod model;
mod php;
mod project;
mod record;
mod runtime;

pub use measurement::Measurement;
pub use model::{Coverage, File, Function, News, Request, Statement};
pub use php::has_pcov;
pub use project::is_test;
