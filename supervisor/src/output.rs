//! What the application prints: passed to the run, kept masked in a file of bounded size, and its last lines.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use anstream::adapter::strip_str;
use anyhow::{Context, Result};
use stumble_crawler::ServerFeed;
use stumble_crawler::driver::Http;
use stumble_report::log::Lines;
use tokio::io::{AsyncRead, AsyncReadExt};

/// The size at which the file becomes `NAME.1` and a new one begins.
const MAX_FILE_BYTES: usize = 8 << 20;
const LAST_LINES: usize = 20;
const MAX_LAST_LINE_BYTES: usize = 400;
/// How long a line waits to be masked. A server logs a new session before the run has seen its cookie.
const MASKING_DELAY: Duration = Duration::from_secs(1);
const WRITE_INTERVAL: Duration = Duration::from_millis(500);
const MAX_WAITING_BYTES: usize = 1 << 20;

/// Its clones all write to the same places.
#[derive(Debug, Clone)]
pub struct Output {
    feed: ServerFeed,
    kept: Arc<Mutex<Kept>>,
}

#[derive(Debug)]
struct Kept {
    path: PathBuf,
    file: Option<File>,
    size: usize,
    /// Text that is not yet in the file, with the time at which it was printed.
    waiting: VecDeque<(Instant, String)>,
    waiting_bytes: usize,
    last: VecDeque<String>,
    feed: ServerFeed,
    /// The client that waits for the start. It knows the configured secrets, and gets sessions of its own.
    probe: Http,
}

impl Output {
    pub fn create(path: &Path, feed: ServerFeed, probe: Http) -> Result<Self> {
        let file = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| File::create(path));
        let file = Some(file.with_context(|| format!("cannot write {}", path.display()))?);
        let _ = fs::remove_file(older(path));
        let kept = Kept {
            path: path.to_owned(),
            file,
            size: 0,
            waiting: VecDeque::new(),
            waiting_bytes: 0,
            last: VecDeque::new(),
            feed: feed.clone(),
            probe,
        };
        Ok(Self { feed, kept: Arc::new(Mutex::new(kept)) })
    }

    /// Reads one pipe to its end.
    pub async fn follow(self, stream: usize, mut pipe: impl AsyncRead + Unpin) {
        let (mut lines, mut buffer) = (Lines::new(), vec![0; 16 << 10]);
        let mut ticks = tokio::time::interval(WRITE_INTERVAL);
        loop {
            tokio::select! {
                read = pipe.read(&mut buffer) => match read {
                    Ok(count @ 1..) => self.pass_on(stream, lines.push(&buffer[..count])),
                    _ => break,
                },
                _ = ticks.tick() => self.kept().write(MASKING_DELAY),
            }
        }
        self.pass_on(stream, lines.finish().into_iter().collect());
        self.kept().write(Duration::ZERO);
    }

    /// The last lines, masked and without colours, since this was last asked.
    pub fn take_last_lines(&self) -> Vec<String> {
        let mut kept = self.kept();
        let mask = kept.masker();
        // Cut after masking, or half of a secret could stay.
        let shown = |line: String| {
            let line = mask(&strip_str(&line).to_string());
            line[..line.floor_char_boundary(MAX_LAST_LINE_BYTES)].to_owned()
        };
        kept.last.drain(..).map(shown).collect()
    }

    fn pass_on(&self, stream: usize, lines: Vec<String>) {
        if !lines.is_empty() {
            self.kept().add(&lines);
            self.feed.output(stream, lines);
        }
    }

    fn kept(&self) -> MutexGuard<'_, Kept> {
        self.kept.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl Kept {
    fn add(&mut self, lines: &[String]) {
        let text = lines.join("\n") + "\n";
        self.waiting_bytes += text.len();
        self.waiting.push_back((Instant::now(), text));
        if self.waiting_bytes > MAX_WAITING_BYTES {
            self.write(Duration::ZERO);
        }
        self.last.extend(lines[lines.len().saturating_sub(LAST_LINES)..].iter().cloned());
        self.last.drain(..self.last.len().saturating_sub(LAST_LINES));
    }

    /// Writes what has waited for `delay`. The file is an aid: a full disk must not cost the run.
    fn write(&mut self, delay: Duration) {
        let due = self.waiting.iter().take_while(|(printed, _)| printed.elapsed() >= delay).count();
        if due == 0 {
            return;
        }
        let text: String = self.waiting.drain(..due).map(|(_, text)| text).collect();
        self.waiting_bytes -= text.len();
        let text = self.masker()(&text);
        if self.size + text.len() > MAX_FILE_BYTES {
            let _ = fs::rename(&self.path, older(&self.path));
            (self.file, self.size) = (File::create(&self.path).ok(), 0);
        }
        self.size += text.len();
        let _ = self.file.as_mut().map(|file| file.write_all(text.as_bytes()));
    }

    fn masker(&self) -> impl Fn(&str) -> String + use<> {
        let (of_probe, of_run) = (self.probe.secrets(), self.feed.secrets().unwrap_or_default());
        move |text| of_probe.scrub(&of_run.scrub(text))
    }
}

impl Drop for Kept {
    fn drop(&mut self) {
        self.write(Duration::ZERO);
    }
}

fn older(path: &Path) -> PathBuf {
    path.with_added_extension("1")
}

#[cfg(test)]
mod tests {
    use stumble_crawler::driver::HttpSettings;

    use super::*;

    #[tokio::test]
    async fn endless_output_is_capped_and_its_end_is_kept() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("app.log");
        let probe = Http::new(&HttpSettings::new("http://127.0.0.1/".parse().unwrap())).unwrap();
        let output = Output::create(&path, ServerFeed::default(), probe).unwrap();
        let text = format!("{}\n", "x".repeat(999)).repeat(3 * MAX_FILE_BYTES / 1000) + "the end";
        output.clone().follow(0, text.as_bytes()).await;

        assert!(fs::read_to_string(&path).unwrap().ends_with("the end\n"));
        assert!([older(&path), path].iter().all(|file| fs::read(file).unwrap().len() <= MAX_FILE_BYTES));
        let last = output.take_last_lines();
        assert_eq!((last.len(), last[LAST_LINES - 1].as_str()), (LAST_LINES, "the end"));
    }
}
