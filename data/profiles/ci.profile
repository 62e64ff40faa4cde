# A CI step: build and test the checkout in the current directory, with no secrets and no network but loopback.
# Pass more variables with --env. To keep the history safe from the step, add --readonly .git.

profile toolchain
pledge inet unix sendfd recvfd ipc dns tty
unveil ${PWD}:rwxc
# The terminals that the step makes, and no others.
unveil-try /dev/ptmx:rw

net loopback
private-tmp
private-dir /var/tmp
close-fds

clear-env
env PATH
# The shell's name for the current directory, which may lead through links.
env PWD
env LANG
env LC_ALL
env TERM
env CI
env HOME=/tmp
