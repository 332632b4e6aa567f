//! What makes two traces the same crash, and what to call it.
//!
//! A crash is the type of its root cause and the application's innermost frame. Each name is cut down to
//! what a log, an error page and an SDK agree on. Where that says too little, the message or the library's
//! frames are added.

use super::{Exception, Frame, StackTrace, TraceKind, message};
use crate::stable_id;

/// Functions that every request passes through, so that they say nothing about where it went wrong.
const MIDDLEWARE: &[&str] =
    &["doFilter", "doFilterInternal", "__call__", "middleware", "call", "ServeHTTP", "Invoke", "InvokeAsync"];
/// PHP's warnings, and the exception that frameworks and SDKs turn them into.
const PHP_WARNINGS: &[&str] = &["Warning", "Notice", "Deprecated", "ErrorException"];

impl StackTrace {
    /// The identity of the function that crashed: the same for every route, input, machine and way of arriving.
    pub fn fingerprint(&self) -> String {
        stable_id(self.grouping().iter().map(String::as_str))
    }

    /// The parts that make the fingerprint, in words fit to show.
    pub fn grouping(&self) -> Vec<String> {
        let Some(root) = self.exceptions.first() else { return Vec::new() };
        let type_name = root.short_type();
        let Some(site) = self.site() else {
            return vec![type_name.to_owned(), message::masked(&root.message)];
        };
        let is_php = matches!(site.extension(), "php" | "phtml" | "inc");
        if is_php && PHP_WARNINGS.contains(&type_name) {
            let file = self.stack().next().unwrap_or(site).file_name();
            return vec!["Warning".to_owned(), file, message::masked(&root.message)];
        }
        // SDKs name a panic after its value, which a log does not show.
        let is_panic = type_name == "panic" || site.extension() == "go";
        let mut parts = vec![if is_panic { "panic" } else { type_name }.to_owned(), describe(site)];
        let function = site.function_name();
        if is_panic || function.is_empty() || type_name == "Assertion" {
            parts.push(message::masked(&root.message));
        } else if is_php {
            parts.extend(message::complaining_function(&root.message).map(|name| format!("{name}()")));
        }
        if (!site.in_app && self.stack().count() > 1) || site.is_middleware() {
            parts.extend(self.library_frames().map(describe));
            parts.dedup();
        }
        parts
    }

    /// Whether both tell of one crash. Beyond equal fingerprints, a trace without frames, as some error
    /// pages show, matches a full one of the same type and message.
    pub fn is_same_crash(&self, other: &Self) -> bool {
        let words =
            |exception: &Exception| (exception.short_type().to_owned(), message::masked(&exception.message));
        if self.site().is_some() && other.site().is_some() {
            return self.fingerprint() == other.fingerprint();
        }
        self.exceptions.iter().any(|one| other.exceptions.iter().any(|other| words(one) == words(other)))
    }

    /// One line that names the crash, such as `ZeroDivisionError in split_bill`.
    pub fn title(&self) -> String {
        const MAX_MESSAGE_BYTES: usize = 120;
        let Some(root) = self.exceptions.first() else { return "Unknown error".to_owned() };
        let query = self.failed_query();
        let function = match &query {
            Some(query) => query.statement.as_ref().map(|it| format!("`{it}`")),
            None => self.culprit().as_ref().map(Frame::function_name),
        };
        let (function, message) =
            (function.unwrap_or_default(), root.message.lines().next().unwrap_or("").trim());
        match (root.short_type(), function.as_str(), message) {
            (type_name, "", "") => type_name.to_owned(),
            (type_name, "", message) => {
                let kept = &message[..message.floor_char_boundary(MAX_MESSAGE_BYTES)];
                format!("{type_name}: {kept}{}", if kept.len() < message.len() { "…" } else { "" })
            }
            (type_name, function, _) => format!("{type_name} in {function}"),
        }
    }

    /// Where it crashed, such as `shop/orders.py:88`.
    pub fn location(&self) -> Option<String> {
        let site = self.culprit().filter(|site| !site.file.is_empty())?;
        Some(site.line.map_or_else(|| site.short_path(), |line| format!("{}:{line}", site.short_path())))
    }

    /// The frame to blame: the application's innermost, or else the innermost of all.
    pub fn site(&self) -> Option<&Frame> {
        self.stack().find(|frame| frame.in_app).or_else(|| self.stack().next())
    }

    /// The trace as it would be if the frame to blame were in `file`.
    pub(super) fn with_site_in(&self, file: &str) -> Self {
        let mut moved = Self { exceptions: self.exceptions.clone(), ..Self::default() };
        let frames = moved.exceptions.iter_mut().flat_map(|exception| &mut exception.frames);
        let site = self.site().map(|site| &site.file);
        frames.filter(|frame| Some(&frame.file) == site).for_each(|frame| file.clone_into(&mut frame.file));
        moved
    }

    /// All frames from the innermost outward. A cause's own may stop at the place where it was caught.
    pub(crate) fn stack(&self) -> impl Iterator<Item = &Frame> {
        self.exceptions.iter().flat_map(|exception| {
            let frames = match &exception.frames[..] {
                // PHP gives a built-in function the file and line of its caller.
                [.., caller, last]
                    if last.extension() == "php"
                        && (&caller.file, caller.line) == (&last.file, last.line) =>
                {
                    &exception.frames[..exception.frames.len() - 1]
                }
                // Ruby does the same; Rails and the SDK differ on whether they show it.
                [.., caller, last]
                    if last.extension() == "rb"
                        && (&caller.file, caller.line) == (&last.file, last.line)
                        && !last.function.contains(" in ") =>
                {
                    &exception.frames[..exception.frames.len() - 1]
                }
                frames => frames,
            };
            frames.iter().rev()
        })
    }

    /// The frame that failed, and the one that called into its part of the library.
    fn library_frames(&self) -> impl Iterator<Item = &Frame> {
        let failed = self.stack().next().filter(|frame| !frame.in_app);
        let caller = failed.and_then(|failed| {
            let subpackage = failed.subpackage();
            self.stack().find(|frame| frame.subpackage() != subpackage)
        });
        failed.into_iter().chain(caller)
    }
}

fn describe(frame: &Frame) -> String {
    match frame.function_name() {
        function if function.is_empty() => frame.file_name(),
        function => format!("{function} in {}", frame.file_name()),
    }
}

impl Frame {
    pub(super) fn is_middleware(&self) -> bool {
        MIDDLEWARE.contains(&self.function_name().as_str())
    }
}

impl Exception {
    /// An exception without frames.
    pub fn new(type_name: impl Into<String>, message: impl Into<String>) -> Self {
        Self { type_name: type_name.into(), message: message.into(), frames: Vec::new() }
    }

    /// Its type without module, namespace or enclosing class.
    pub fn short_type(&self) -> &str {
        self.type_name.rsplit(['.', ':', '\\', '$', '+']).find(|part| !part.is_empty()).unwrap_or("Error")
    }
}

impl TraceKind {
    /// The kind of a thrown chain of causes: an assertion if its root is one, or else an exception.
    pub fn of_thrown(exceptions: &[Exception]) -> Self {
        let is_assertion = exceptions.first().is_some_and(|root| match root.short_type() {
            "panic" => root.message.to_lowercase().starts_with("assertion"),
            type_name => type_name.contains("Assert"),
        });
        if is_assertion { Self::Assertion } else { Self::Exception }
    }
}
