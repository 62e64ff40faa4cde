# ci, with Rust. Run "cargo fetch" first: the toolchains and the crates are read-only.

profile version-managers

unveil-try ${RUSTUP_HOME:-${HOME?}/.rustup}:rx
env RUSTUP_HOME=${RUSTUP_HOME:-${HOME?}/.rustup}
env RUSTUP_TOOLCHAIN

# Not all of cargo's home, which holds credentials.toml.
unveil-try ${CARGO_HOME:-${HOME?}/.cargo}/bin:rx
unveil-try ${CARGO_HOME:-${HOME?}/.cargo}/registry:rx
unveil-try ${CARGO_HOME:-${HOME?}/.cargo}/git:rx
unveil-try ${CARGO_HOME:-${HOME?}/.cargo}/config.toml:r
unveil-try ${CARGO_HOME:-${HOME?}/.cargo}/config:r
# That home can also lie where ci shows it: container images have it in /usr/local.
unveil-try ${CARGO_HOME:-${HOME?}/.cargo}/credentials.toml:
unveil-try ${CARGO_HOME:-${HOME?}/.cargo}/credentials:
env CARGO_HOME=${CARGO_HOME:-${HOME?}/.cargo}
env CARGO_NET_OFFLINE=true

env CARGO_INCREMENTAL
env CARGO_TERM_COLOR
env RUSTFLAGS
env RUSTDOCFLAGS
env RUST_BACKTRACE
