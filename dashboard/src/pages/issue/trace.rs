//! A stack trace: the root cause first, and in each exception the innermost call first.

use maud::{Markup, html};
use stumble_report::StackTrace;
use stumble_report::trace::{Exception, Frame};

use super::MAX_MESSAGE_CHARS;
use super::original::{Detail, Frames, Original};
use crate::text;

/// A stack overflow has thousands, all alike.
const MAX_FRAMES: usize = 200;
const MAX_EXCEPTIONS: usize = 20;

pub fn section(trace: &StackTrace, original: &Original, is_borrowed: bool) -> Markup {
    let sent = original.frames();
    let is_chain = trace.exceptions.len() > 1;
    html! {
        section.card.trace {
            h2 { "Stack trace" small { @if is_borrowed { "from another event; " } "innermost call first" } }
            @for (place, exception) in trace.exceptions.iter().take(MAX_EXCEPTIONS).enumerate() {
                h3 {
                    @if is_chain { span.badge { @if place == 0 { "root cause" } @else { "led to" } } " " }
                    code { (text::clipped(&exception.type_name, 200)) }
                }
                @if !exception.message.is_empty() {
                    pre.thrown { (text::clipped(&exception.message, MAX_MESSAGE_CHARS)) }
                }
                (frames(exception, &sent))
            }
            @if trace.exceptions.len() > MAX_EXCEPTIONS {
                p.muted { "The event's JSON has the rest of the chain." }
            }
            @if !trace.text.is_empty() {
                details { summary { "As text" } pre.copy { (text::clipped(&trace.text, 50_000)) } }
            }
        }
    }
}

fn frames(exception: &Exception, sent: &Frames<'_>) -> Markup {
    let frames: Vec<_> = exception.frames.iter().rev().take(MAX_FRAMES).collect();
    let first_own = frames.iter().position(|frame| frame.in_app);
    let frames: Vec<_> = frames.into_iter().enumerate().collect();
    html! {
        @if !frames.is_empty() {
            div.frames {
                @for run in frames.chunk_by(|(_, one), (_, other)| one.in_app == other.in_app) {
                    @let rows = html! {
                        @for (place, frame) in run { (row(frame, sent, *place == first_own.unwrap_or(0))) }
                    };
                    @if run[0].1.in_app {
                        (rows)
                    } @else {
                        details.library open[first_own.is_none()] {
                            summary { (text::counted(run.len() as u64, "library frame")) }
                            (rows)
                        }
                    }
                }
            }
        }
        @if exception.frames.len() > MAX_FRAMES {
            p.muted { "The event's JSON has " (exception.frames.len() - MAX_FRAMES) " more." }
        }
    }
}

fn row(frame: &Frame, sent: &Frames<'_>, is_open: bool) -> Markup {
    let call = html! {
        code.function {
            @if frame.function.is_empty() { "(no name)" } @else { (text::clipped(&frame.function, 300)) }
        }
        " "
        code.muted { (text::clipped(&frame.file, 300)) @if let Some(line) = frame.line { ":" (line) } }
    };
    let detail = sent.detail(frame).filter(|detail| !detail.lines.is_empty() || !detail.variables.is_empty());
    html! {
        @if let Some(detail) = detail {
            details.frame open[is_open] { summary { (call) } (source(frame, &detail)) }
        } @else {
            div.frame { (call) }
        }
    }
}

fn source(frame: &Frame, detail: &Detail<'_>) -> Markup {
    html! {
        @if !detail.lines.is_empty() {
            pre.source {
                @for &(number, line) in &detail.lines {
                    span.faulty[frame.line.map(u64::from) == Some(number)] {
                        span.gutter { (number) } (text::clipped(line, 300)) "\n"
                    }
                }
            }
        }
        @if !detail.variables.is_empty() {
            dl.pairs.variables {
                @for (name, value) in detail.variables.iter().take(30) {
                    dt { code { (text::clipped(name, 100)) } }
                    dd { code { (text::clipped(value, 300)) } }
                }
            }
        }
    }
}
