//! `stumble send`: the stack traces in a log or a pipe go to an inbox.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;

use anyhow::{Context, Result};
use clap::{Arg, ArgMatches, Command, value_parser};
use stumble_collector::client::{Client, Dsn};
use stumble_report::StackTrace;
use stumble_report::format::terminal::printable;
use stumble_report::log::{Lines, Unpacker};
use stumble_report::trace::TraceReader;
use tokio::io::{AsyncRead, AsyncReadExt};

use crate::terminal;

/// Most traces have no last line to know them by. After this much silence, one is taken to be whole.
const QUIET: Duration = Duration::from_millis(500);

const AFTER_HELP: &str = "\
It reads to the end of its input, so `tail -F server.log | stumble send` follows a log. The log may be
compressed with gzip. What a framework logs as it responds with a 4xx is not sent.

Exit status: 0 every trace was sent, 2 could not read or send.

Examples:
  stumble send --dsn http://KEY@localhost:9000/1 server.log
  stumble send --release 1.4.2 server.log";

pub fn command() -> Command {
    Command::new("send").about("Send the stack traces in a log to an inbox").after_help(AFTER_HELP).args([
        Arg::new("file")
            .value_name("FILE")
            .value_parser(value_parser!(PathBuf))
            .help("The log [default: standard input]"),
        Arg::new("dsn")
            .long("dsn")
            .value_name("DSN")
            .env("SENTRY_DSN")
            .hide_env_values(true)
            .help("Where to send, as `stumble serve` prints it"),
        Arg::new("release")
            .long("release")
            .value_name("VERSION")
            .env("SENTRY_RELEASE")
            .help("The version of the application that wrote the log"),
    ])
}

pub async fn run(arguments: &ArgMatches) -> Result<ExitCode> {
    let dsn = arguments.get_one::<String>("dsn").filter(|dsn| !dsn.is_empty());
    let dsn: Dsn =
        dsn.context("no inbox to send to: give --dsn, or set SENTRY_DSN")?.parse().context("bad DSN")?;
    let release = arguments.get_one::<String>("release").map(String::as_str);
    let mut sender = Sender { client: Client::new(dsn), release, sent: 0, routine: 0 };
    match arguments.get_one::<PathBuf>("file").filter(|path| path.as_os_str() != "-") {
        Some(path) => {
            // A DSN in the file's place must not be printed.
            let name = path.to_string_lossy();
            let name = if name.contains("://") { "the file, whose name is a URL" } else { &name };
            let file = tokio::fs::File::open(path).await.with_context(|| format!("cannot read {name}"))?;
            sender.send_all(file, name).await?;
        }
        None => sender.send_all(tokio::io::stdin(), "standard input").await?,
    }
    terminal::print(&match sender.sent {
        0 if sender.routine > 0 => "Found no fault, so nothing was sent\n".to_owned(),
        0 => "Found no stack trace, so nothing was sent\n".to_owned(),
        sent => format!("Sent {} to {}\n", counted(sent), sender.client.dsn().inbox()),
    })?;
    if sender.routine > 0 {
        let routine = counted(sender.routine);
        terminal::print(&format!(
            "Passed over {routine} of a framework's own 4xx, or of a client that hung up\n"
        ))?;
    }
    Ok(ExitCode::SUCCESS)
}

struct Sender<'a> {
    client: Client,
    release: Option<&'a str>,
    sent: usize,
    /// How many traces were no faults.
    routine: usize,
}

impl Sender<'_> {
    async fn send_all(&mut self, mut input: impl AsyncRead + Unpin, name: &str) -> Result<()> {
        let (mut lines, mut reader) = (Lines::new(), TraceReader::new());
        let (mut buffer, mut unpacker) = (vec![0; Unpacker::MAX_CHUNK_BYTES], Unpacker::default());
        loop {
            let read = tokio::select! {
                read = input.read(&mut buffer) => read,
                () = tokio::time::sleep(QUIET), if reader.is_mid_trace() => {
                    self.send(reader.flush()).await?;
                    continue;
                }
            };
            let length = read.with_context(|| format!("cannot read {name}"))?;
            let bytes = unpacker.push(&buffer[..length]).with_context(|| format!("cannot read {name}"))?;
            let mut whole = lines.push(&bytes);
            if length == 0 {
                whole.extend(lines.finish());
            }
            self.send(whole.iter().flat_map(|line| reader.push_line(line)).collect()).await?;
            if length == 0 {
                break;
            }
        }
        self.send(reader.flush()).await?;
        if let Some(unread) = reader.unread() {
            terminal::print_aside(&format!("warning: {name} holds {}\n", printable(&unread.to_string())));
        }
        unpacker
            .finish()
            .with_context(|| format!("cannot read all of {name}, after sending {}", counted(self.sent)))
    }

    async fn send(&mut self, traces: Vec<StackTrace>) -> Result<()> {
        for trace in traces {
            if trace.is_routine() {
                self.routine += 1;
                continue;
            }
            let outcome = self.client.send_trace(&trace, self.release).await;
            outcome.with_context(|| format!("stopped after sending {}", counted(self.sent)))?;
            self.sent += 1;
        }
        Ok(())
    }
}

fn counted(count: usize) -> String {
    format!("{count} stack trace{}", if count == 1 { "" } else { "s" })
}
