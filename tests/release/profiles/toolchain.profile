# Compilers, linkers, make and the usual shell tools, with no network. Add the project itself:
#
#     sandbox-run --profile toolchain --unveil .:rwxc -- make
#
# Java and npm make a socket even offline. Add --pledge error to let that fail softly.

pledge stdio rpath wpath cpath dpath fattr chown flock getpw proc exec prot_exec tmppath
# npm and others list the network interfaces as they start.
pledge route

unveil /usr:rx
unveil-try /bin:rx
unveil-try /sbin:rx
unveil-try /lib:rx
unveil-try /lib64:rx
unveil-try /opt:rx
unveil-try /nix/store:rx

# Not all of /etc, which holds keys and password hashes.
unveil-try /etc/ld.so.conf:r
unveil-try /etc/ld.so.conf.d:r
unveil-try /etc/gitconfig:r
unveil-try /etc/os-release:r
unveil-try /etc/debian_version:r
unveil-try /etc/java:r
unveil-try /etc/java-17-openjdk:r
unveil-try /etc/java-21-openjdk:r
unveil-try /etc/maven:r
unveil-try /etc/mime.types:r
unveil-try /etc/perl:r
unveil-try /etc/python3:r
unveil-try /etc/ssl/certs:r
unveil-try /etc/ssl/openssl.cnf:r
unveil-try /dev/random:r

# How many processors and how much memory there is.
unveil-try /proc/cpuinfo:r
unveil-try /proc/meminfo:r
unveil-try /sys/devices/system/cpu:r
