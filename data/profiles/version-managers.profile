# What the language profiles share: ci, and the places where runners, asdf and mise keep tools of every kind.

profile ci

# GitHub's and Azure's runners. The hosted ones use /opt/hostedtoolcache, which ci shows already.
unveil-try ${RUNNER_TOOL_CACHE?}:rx
unveil-try ${AGENT_TOOLSDIRECTORY?}:rx

# HOME is /tmp inside, so each tool is told where its files are.
unveil-try ${ASDF_DIR?}:rx
unveil-try ${ASDF_DATA_DIR:-${HOME?}/.asdf}:rx
unveil-try ${HOME?}/.tool-versions:r
env ASDF_DIR
env ASDF_DATA_DIR=${ASDF_DATA_DIR:-${HOME?}/.asdf}

# Not mise's global configuration, where people keep secret variables.
unveil-try ${MISE_DATA_DIR:-${XDG_DATA_HOME:-${HOME?}/.local/share}/mise}:rx
unveil-try ${HOME?}/.local/bin/mise:rx
env MISE_DATA_DIR=${MISE_DATA_DIR:-${XDG_DATA_HOME:-${HOME?}/.local/share}/mise}
env MISE_TRUSTED_CONFIG_PATHS=${PWD}
