# A CI step: build and test the checkout in the current directory, with no secrets and no network but loopback.
# Pass more variables with --env. To keep the history safe from the step, add --unveil .git:r.

profile toolchain
pledge inet unix sendfd recvfd ipc dns tty
unveil ${PWD}:rwxc
unveil-try /proc:r

net loopback
private-tmp
close-fds

clear-env
env PATH
env LANG
env LC_ALL
env TERM
env CI
env HOME=/tmp
