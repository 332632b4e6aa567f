//! Regular expressions that are compiled once, on first use. The crate that uses one depends on `regex`.

/// Declares named ones.
#[macro_export]
macro_rules! patterns {
    ($($name:ident = $source:expr;)+) => {
        $(static $name: std::sync::LazyLock<regex::Regex> =
            std::sync::LazyLock::new(|| regex::Regex::new($source).expect("a valid pattern"));)+
    };
}

/// Gives one where it is used.
#[macro_export]
macro_rules! compiled {
    ($source:expr) => {{
        $crate::patterns! { COMPILED = $source; }
        &*COMPILED
    }};
}
