//! Standard output and standard error. Colour reaches only a terminal, and a closed pipe is no error.

use std::io::{self, Write};

use anstyle::{AnsiColor, Style};
use anyhow::{Context, Result};
use stumble_report::format::terminal::printable;

const ERROR: Style = AnsiColor::Red.on_default().bold();

/// Writes to standard output.
pub fn print(text: &str) -> Result<()> {
    let mut output = anstream::stdout().lock();
    match output.write_all(text.as_bytes()).and_then(|()| output.flush()) {
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}

/// Writes to standard error. If that fails, there is nowhere left to say so.
pub fn print_aside(text: &str) {
    let _ = anstream::stderr().write_all(text.as_bytes());
}

/// Writes an error and its chain of causes to standard error.
pub fn print_error(error: &anyhow::Error) {
    let lines: Vec<_> = chain_of_causes(error).lines().map(printable).collect();
    print_aside(&format!("{ERROR}error{ERROR:#}: {}\n", lines.join("\n  ")));
}

/// Some libraries repeat a cause in their own message; each is said once.
fn chain_of_causes(error: &anyhow::Error) -> String {
    let mut text = error.to_string();
    for cause in error.chain().skip(1).map(ToString::to_string) {
        if !text.contains(&cause) {
            text = format!("{text}: {cause}");
        }
    }
    text
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_repeated_cause_is_said_once() {
        let error = anyhow::anyhow!("refused").context("no connection: refused").context("cannot start");
        assert_eq!(super::chain_of_causes(&error), "cannot start: no connection: refused");
    }
}
