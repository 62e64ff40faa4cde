# ci, with Go. Run "go mod download" first: the toolchains and the modules are read-only.
# The build cache is in the private /tmp, so no step can leave code in it for a later one.

profile version-managers

# /usr/local/go is there already. ~/sdk is where golang.org/dl puts other versions.
unveil-try ${GOROOT?}:rx
unveil-try ${HOME?}/sdk:rx
unveil-try ${GOENV_ROOT:-${HOME?}/.goenv}:rx
env GOROOT
env GOENV_ROOT=${GOENV_ROOT:-${HOME?}/.goenv}
env GOENV_VERSION

# With x, because go keeps the toolchains that go.mod asks for among the modules.
unveil-try ${GOMODCACHE:-${GOPATH:-${HOME?}/go}/pkg/mod}:rx
unveil-try ${GOBIN:-${GOPATH:-${HOME?}/go}/bin}:rx
env GOMODCACHE=${GOMODCACHE:-${GOPATH:-${HOME?}/go}/pkg/mod}

# The job's own GOPROXY may hold a password.
env GOPROXY=off
env GOFLAGS
env GOTOOLCHAIN
env GOPRIVATE
env CGO_ENABLED
