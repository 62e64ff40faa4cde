# ci, with Node.js. Run "npm ci --ignore-scripts" or its like first. ~/.npmrc and ~/.yarnrc.yml stay closed.

profile version-managers

unveil-try ${NVM_DIR:-${HOME?}/.nvm}:rx
unveil-try ${FNM_DIR:-${XDG_DATA_HOME:-${HOME?}/.local/share}/fnm}:rx
unveil-try ${FNM_MULTISHELL_PATH?}:rx
unveil-try ${NODENV_ROOT:-${HOME?}/.nodenv}:rx
unveil-try ${VOLTA_HOME:-${HOME?}/.volta}:rx
unveil-try ${PNPM_HOME?}:rx
unveil-try ${COREPACK_HOME:-${XDG_CACHE_HOME:-${HOME?}/.cache}/node/corepack}:rx
env NVM_DIR
env NODENV_ROOT=${NODENV_ROOT:-${HOME?}/.nodenv}
env NODENV_VERSION
env VOLTA_HOME=${VOLTA_HOME:-${HOME?}/.volta}
env COREPACK_HOME=${COREPACK_HOME:-${XDG_CACHE_HOME:-${HOME?}/.cache}/node/corepack}

env NODE_ENV
env NODE_OPTIONS
env npm_config_update_notifier=false
