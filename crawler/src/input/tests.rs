//! Tests of the values that visitors type.
