//! The `server/` checks. They judge no response: the server's own reports raise them.

pub(super) mod assertion;
pub(super) mod died;
pub(super) mod exception;
pub(super) mod warning;

use super::Check;

/// `server/assertion`, in its released form.
pub static ASSERTION: Check = assertion::CHECK.released();
/// `server/died`, in its released form.
pub static DIED: Check = died::CHECK.released();
/// `server/exception`, in its released form.
pub static EXCEPTION: Check = exception::CHECK.released();
/// `server/warning`, in its released form.
pub static WARNING: Check = warning::CHECK.released();

family! { static:
    exception,
    assertion,
    died,
    warning,
}
