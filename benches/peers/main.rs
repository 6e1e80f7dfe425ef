//! Speed and memory of the whole command, as ratios to a peer in the same run.
//!
//! `cargo bench` runs every group, and `cargo bench -- convert` one. It needs FFmpeg, GStreamer's
//! tools, GNU time, the sqlite3 shell, a PostgreSQL server and 10 GB in the temporary folder.

mod convert;
mod history;
mod live;
mod measure;
#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/it/postgres.rs"]
mod postgres;
#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/it/stand_in.rs"]
mod stand_in;
#[expect(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/it/support.rs"]
mod support;
mod timing;
mod unit;

type Group = fn(&timing::Bench);

fn main() {
    let wanted: Vec<String> = std::env::args()
        .skip(1)
        .filter(|word| !word.starts_with('-'))
        .collect();
    // `cargo test --all-targets` starts this too, without that flag.
    if !std::env::args().any(|word| word == "--bench") {
        return;
    }
    let groups: [(&str, Group); 5] = [
        ("unit", unit::run),
        ("measure", measure::run),
        ("live", live::run),
        ("convert", convert::run),
        ("history", history::run),
    ];
    for (name, group) in groups
        .into_iter()
        .filter(|(name, _)| wanted.is_empty() || wanted.iter().any(|word| word == name))
    {
        println!("\n{name}");
        group(&timing::Bench::new());
    }
}
