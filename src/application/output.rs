//! What the application prints: passed to the run, kept in a file of bounded size, and its last lines.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use anstream::adapter::strip_str;
use anyhow::{Context, Result};
use stumble_crawler::ServerFeed;
use stumble_report::log::Lines;
use tokio::io::{AsyncRead, AsyncReadExt};

/// The size at which the file becomes `NAME.1` and a new one begins.
const LARGEST_FILE: usize = 8 << 20;
const LAST_LINES: usize = 20;
const LONGEST_LAST_LINE: usize = 400;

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
    last: VecDeque<String>,
}

impl Output {
    pub fn create(path: &Path, feed: ServerFeed) -> Result<Self> {
        let file = path.parent().map_or(Ok(()), fs::create_dir_all).and_then(|()| File::create(path));
        let file = Some(file.with_context(|| format!("cannot write {}", path.display()))?);
        let _ = fs::remove_file(older(path));
        let kept = Kept { path: path.to_owned(), file, size: 0, last: VecDeque::new() };
        Ok(Self { feed, kept: Arc::new(Mutex::new(kept)) })
    }

    /// Reads one pipe to its end.
    pub async fn follow(self, stream: usize, mut pipe: impl AsyncRead + Unpin) {
        let (mut lines, mut buffer) = (Lines::new(), vec![0; 16 << 10]);
        while let Ok(count @ 1..) = pipe.read(&mut buffer).await {
            self.pass_on(stream, lines.push(&buffer[..count]));
        }
        self.pass_on(stream, lines.finish().into_iter().collect());
    }

    /// The last lines, without colours, since this was last asked.
    pub fn take_last_lines(&self) -> Vec<String> {
        std::mem::take(&mut self.kept().last).into()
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
    /// The file is an aid: a full disk must not cost the run.
    fn add(&mut self, lines: &[String]) {
        let text = lines.join("\n") + "\n";
        if self.size + text.len() > LARGEST_FILE {
            let _ = fs::rename(&self.path, older(&self.path));
            (self.file, self.size) = (File::create(&self.path).ok(), 0);
        }
        self.size += text.len();
        let _ = self.file.as_mut().map(|file| file.write_all(text.as_bytes()));
        let cut = |line: &String| strip_str(&line[..line.floor_char_boundary(LONGEST_LAST_LINE)]).to_string();
        self.last.extend(lines.iter().map(cut));
        self.last.drain(..self.last.len().saturating_sub(LAST_LINES));
    }
}

fn older(path: &Path) -> PathBuf {
    path.with_added_extension("1")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn endless_output_is_capped_and_its_end_is_kept() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("app.log");
        let output = Output::create(&path, ServerFeed::default()).unwrap();
        let text = format!("{}\n", "x".repeat(999)).repeat(3 * LARGEST_FILE / 1000) + "the end";
        output.clone().follow(0, text.as_bytes()).await;

        assert!(fs::read_to_string(&path).unwrap().ends_with("the end\n"));
        assert!([older(&path), path].iter().all(|file| fs::read(file).unwrap().len() <= LARGEST_FILE));
        let last = output.take_last_lines();
        assert_eq!((last.len(), last[LAST_LINES - 1].as_str()), (LAST_LINES, "the end"));
    }
}
