//! Each rule against a violation of it, the structure rules against `xmllint`, and all against real products.

mod declared;
mod message_fixture;
mod samples;
mod schema;
mod tables;

fn fixture(path: &str) -> String {
    std::fs::read_to_string(format!("{}/fixtures/{path}", env!("CARGO_MANIFEST_DIR"))).unwrap()
}
