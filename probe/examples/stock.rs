//! A program whose precondition fails as often as its argument says: `cargo run --example stock -- 3`.

fn take(stock: u32, wanted: u32) -> u32 {
    stumble_probe::require!(wanted <= stock, "{wanted} of {stock}");
    stock.saturating_sub(wanted)
}

fn sell_out(times: u32) -> u32 {
    (0..times).fold(1, |stock, _| take(stock, 2))
}

fn main() {
    let times = std::env::args().nth(1).and_then(|times| times.parse().ok()).unwrap_or(1);
    println!("{} left", sell_out(times));
}
