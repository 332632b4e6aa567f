//! What holds for one thread while it runs one piece of work.

use std::cell::{Cell, RefCell};
use std::thread::LocalKey;

thread_local! {
    static TRACE_ID: Cell<Option<u128>> = const { Cell::new(None) };
    static COLLECTED: RefCell<Option<String>> = const { RefCell::new(None) };
}

/// Runs `undo` also if the work panics.
struct Undo<F: FnMut()>(F);

impl<F: FnMut()> Drop for Undo<F> {
    fn drop(&mut self) {
        self.0();
    }
}

/// Runs `work`, whose failures then name the request with this trace id. `TraceLayer` does it for tower.
pub fn with_trace_id<T>(trace_id: Option<u128>, work: impl FnOnce() -> T) -> T {
    let outer = TRACE_ID.replace(trace_id);
    let _undo = Undo(|| TRACE_ID.set(outer));
    work()
}

/// Runs `work`, and gives the log lines of its failed assertions in place of logging and sending them.
///
/// It is for tests, and for a program that keeps its own log.
pub fn collect<T>(work: impl FnOnce() -> T) -> (T, String) {
    let mut outer = COLLECTED.replace(Some(String::new()));
    let _undo = Undo(|| COLLECTED.set(outer.take()));
    (work(), COLLECTED.take().unwrap_or_default())
}

pub(crate) fn trace_id() -> Option<u128> {
    read(&TRACE_ID, Cell::get)
}

pub(crate) fn is_collecting() -> bool {
    read(&COLLECTED, |collected| collected.borrow().is_some())
}

pub(crate) fn keep(line: &str) {
    COLLECTED.with_borrow_mut(|collected| collected.iter_mut().for_each(|log| log.push_str(line)));
}

/// An assertion may fail in a destructor, after the thread's own variables are gone.
fn read<V, T: Default>(variable: &'static LocalKey<V>, read: impl FnOnce(&V) -> T) -> T {
    variable.try_with(read).unwrap_or_default()
}
