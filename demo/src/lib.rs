//! A small shop with planted faults, to try Stumble on.
