//! The parts of the explorer that can be turned off, so that `bench/` can show what each one pays.

use std::str::FromStr;

/// One of the explorer's strategies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Switch {
    /// All planning. Without it, each step is any link or form of the current page.
    Planning,
    /// Trying a parameter on routes that did not link it.
    Lending,
    /// Changing several fields at once.
    Combinations,
    /// Going on from a write to the pages and forms around it.
    Sequences,
    /// Double submits, going back, and forms left open.
    Habits,
}

impl FromStr for Switch {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "planning" => Ok(Self::Planning),
            "lending" => Ok(Self::Lending),
            "combinations" => Ok(Self::Combinations),
            "sequences" => Ok(Self::Sequences),
            "habits" => Ok(Self::Habits),
            _ => Err("the strategies are planning, lending, combinations, sequences and habits"),
        }
    }
}
