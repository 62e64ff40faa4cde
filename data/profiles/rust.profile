# ci, with Rust. Run "cargo fetch" first: the toolchains and the crates are read-only.

profile version-managers

unveil-try ${RUSTUP_HOME:-${HOME?}/.rustup}:rx
env RUSTUP_HOME=${RUSTUP_HOME:-${HOME?}/.rustup}
env RUSTUP_TOOLCHAIN

# All of cargo's home, because cargo does without its locks only where it finds them read-only.
unveil-try ${CARGO_HOME:-${HOME?}/.cargo}:rx
hide ${CARGO_HOME:-${HOME?}/.cargo}/credentials*
env CARGO_HOME=${CARGO_HOME:-${HOME?}/.cargo}
env CARGO_NET_OFFLINE=true

env CARGO_INCREMENTAL
env CARGO_TERM_COLOR
env RUSTFLAGS
env RUSTDOCFLAGS
env RUST_BACKTRACE
