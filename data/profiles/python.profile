# ci, with Python. Install the packages first. ~/.pypirc, ~/.netrc and your pip.conf stay closed.

profile version-managers

unveil-try ${PYENV_ROOT:-${HOME?}/.pyenv}:rx
unveil-try ${UV_PYTHON_INSTALL_DIR:-${XDG_DATA_HOME:-${HOME?}/.local/share}/uv/python}:rx
env PYENV_ROOT=${PYENV_ROOT:-${HOME?}/.pyenv}
env PYENV_VERSION
env UV_PYTHON_INSTALL_DIR=${UV_PYTHON_INSTALL_DIR:-${XDG_DATA_HOME:-${HOME?}/.local/share}/uv/python}
# A runner's Python finds its own libpython by this.
env LD_LIBRARY_PATH

# The active environment, but not its top directory, which may hold a pip.conf or a .condarc.
unveil-try ${VIRTUAL_ENV?}/pyvenv.cfg:r
unveil-try ${VIRTUAL_ENV?}/bin:rx
unveil-try ${VIRTUAL_ENV?}/lib:rx
unveil-try ${VIRTUAL_ENV?}/lib64:rx
unveil-try ${CONDA_PREFIX?}/bin:rx
unveil-try ${CONDA_PREFIX?}/lib:rx
unveil-try ${CONDA_PREFIX?}/include:r
# It can also lie where ci shows it, in the checkout or in /opt.
unveil-try ${VIRTUAL_ENV?}/pip.conf:
unveil-try ${CONDA_PREFIX?}/.condarc:
env VIRTUAL_ENV
env CONDA_PREFIX

# What pip --user, pipx and uv have installed.
unveil-try ${PYTHONUSERBASE:-${HOME?}/.local}/bin:rx
unveil-try ${PYTHONUSERBASE:-${HOME?}/.local}/lib:rx
unveil-try ${PIPX_HOME:-${XDG_DATA_HOME:-${HOME?}/.local/share}/pipx}/venvs:rx
unveil-try ${HOME?}/.local/pipx/venvs:rx
unveil-try ${UV_TOOL_DIR:-${XDG_DATA_HOME:-${HOME?}/.local/share}/uv/tools}:rx
env PYTHONUSERBASE=${PYTHONUSERBASE:-${HOME?}/.local}

env PYTHONPATH
